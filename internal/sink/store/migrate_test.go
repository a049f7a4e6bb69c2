package store

import (
	"context"
	"database/sql"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/necorpia/necorpia/internal/test/need"
)

// releasedState holds a database of version 1, with one reading.
const releasedState = "../../test/e2e/testdata/v1/sink-state"

func copyOf(t *testing.T, dir string) string {
	t.Helper()
	copied := t.TempDir()
	need.NoError(t, os.CopyFS(copied, os.DirFS(dir)))
	return copied
}

func textOf(t *testing.T, db *sql.DB, query string) (text string) {
	t.Helper()
	need.NoError(t, db.QueryRowContext(t.Context(), query).Scan(&text))
	return text
}

const (
	wholeSchema = `SELECT (SELECT user_version FROM pragma_user_version) || group_concat(sql, ';' ORDER BY name) FROM sqlite_schema`
	allReadings = `SELECT group_concat(concat_ws(' ', seq, hex(id), time, node, sensor, fields, lat, lon, uncertain, stored)) FROM readings`
)

func opened(t *testing.T, open func(string) (*Store, error), dir string) *Store {
	t.Helper()
	s, err := open(dir)
	need.NoError(t, err)
	t.Cleanup(func() { need.NoError(t, s.Close()) })
	return s
}

func TestEveryStepBelongsToAVersion(t *testing.T) {
	names, _ := fs.Glob(schemaFiles, "schema/*")
	for _, name := range names {
		var version int
		if _, err := fmt.Sscanf(name, "schema/%d-", &version); err != nil || version < 1 || version > schemaVersion {
			t.Errorf("%s would never run", name)
		}
	}
}

func TestAReleasedDatabaseCanBeReadWithoutMigrating(t *testing.T) {
	s := opened(t, OpenReadOnly, copyOf(t, releasedState))
	scanned := 0
	for _, err := range s.Scan(t.Context(), Filter{}) {
		need.NoError(t, err)
		scanned++
	}
	if version := textOf(t, s.reader, "PRAGMA user_version"); scanned != 1 || version != "1" {
		t.Errorf("%d readings, version %s", scanned, version)
	}
}

// A kill leaves some first part of what the migration wrote to the log.
func TestAMigrationThatIsCutAnywhereEndsWhole(t *testing.T) {
	wantSchema := textOf(t, opened(t, Open, t.TempDir()).reader, wholeSchema)
	wantReadings := textOf(t, opened(t, OpenReadOnly, copyOf(t, releasedState)).reader, allReadings)
	migrated := copyOf(t, releasedState)
	opened(t, Open, migrated)
	log, err := os.ReadFile(filepath.Join(migrated, FileName+"-wal"))
	need.NoError(t, err)
	const cuts = 20
	for cut := range cuts + 1 {
		dir := copyOf(t, releasedState)
		need.NoError(t, os.WriteFile(filepath.Join(dir, FileName+"-wal"), log[:len(log)*cut/cuts], 0o600))
		s := opened(t, Open, dir)
		if textOf(t, s.reader, wholeSchema) != wantSchema || textOf(t, s.reader, allReadings) != wantReadings {
			t.Errorf("cut %d of %d: the schema differs from a new one, or the readings changed", cut, cuts)
		}
	}
}

func TestAStepThatFailsUndoesTheOthers(t *testing.T) {
	s := opened(t, Open, t.TempDir())
	before := textOf(t, s.reader, wholeSchema)
	name := func(topic string) string { return fmt.Sprintf("schema/%d-%s.sql", schemaVersion, topic) }
	steps := fstest.MapFS{
		name("a"): {Data: []byte("CREATE TABLE first (a)")},
		name("b"): {Data: []byte("DROP TABLE absent")},
	}
	err := s.migrate(context.Background(), steps, schemaVersion-1)
	if err == nil || !strings.Contains(err.Error(), name("b")) || textOf(t, s.reader, wholeSchema) != before {
		t.Errorf("got %v, or the schema changed", err)
	}
}
