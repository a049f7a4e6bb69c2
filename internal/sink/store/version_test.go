package store_test

import (
	"crypto/sha256"
	"database/sql"
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

// snapshot describes each file well enough to show any write.
func snapshot(dir string) map[string]string {
	files := make(map[string]string)
	for _, file := range must(os.ReadDir(dir)) {
		sum := sha256.Sum256(must(os.ReadFile(filepath.Join(dir, file.Name()))))
		files[file.Name()] = fmt.Sprintf("%.6x at %v", sum, must(file.Info()).ModTime().UnixNano())
	}
	return files
}

// killedAfter returns the folder that a sink would leave if it were killed after the statements.
func killedAfter(t *testing.T, statements string) string {
	t.Helper()
	running, left := t.TempDir(), t.TempDir()
	s := must(store.Open(running))
	storetest.Insert(t, s, mesh.Readings(0, 10)...)
	need.NoError(t, s.Close())
	db := must(sql.Open("sqlite", filepath.Join(running, store.FileName)))
	defer db.Close()
	_, err := db.ExecContext(t.Context(), statements)
	need.NoError(t, err)
	need.NoError(t, os.CopyFS(left, os.DirFS(running)))
	return left
}

func TestANewerDatabaseIsRefusedWithEveryFileUntouched(t *testing.T) {
	const (
		upgrade = "PRAGMA user_version = 1000;"
		fold    = "PRAGMA wal_checkpoint(TRUNCATE);"
		change  = "UPDATE readings SET stored = 1;"
		novelty = "PRAGMA writable_schema = ON; UPDATE sqlite_schema SET sql = sql || ' IN TOMORROWS SQL' WHERE name = 'cursors';"
	)
	for name, test := range map[string]struct {
		statements string
		absent     []string
	}{
		"stopped":                   {upgrade + fold, nil},
		"a lone file":               {upgrade + fold, []string{"-wal", "-shm"}},
		"killed":                    {upgrade + fold + change, nil},
		"upgraded only in the log":  {change + upgrade + change, nil},
		"a log without its index":   {upgrade, []string{"-shm"}},
		"a schema we cannot parse":  {upgrade + novelty + fold, nil},
		"a log with an earlier run": {change + "CREATE TABLE a (b); PRAGMA wal_checkpoint(PASSIVE);" + upgrade, nil},
	} {
		t.Run(name, func(t *testing.T) {
			dir := killedAfter(t, test.statements)
			path := filepath.Join(dir, store.FileName)
			for _, suffix := range test.absent {
				need.NoError(t, os.Remove(path+suffix))
			}
			before := snapshot(dir)
			for _, open := range []func(string) (*store.Store, error){store.Open, store.OpenReadOnly} {
				if _, err := open(dir); err == nil || !strings.Contains(err.Error(), "newer version") || !strings.Contains(err.Error(), path) {
					t.Errorf("got %v, want the cause and the path", err)
				}
				if after := snapshot(dir); !maps.Equal(before, after) {
					t.Fatalf("the folder changed:\n%v\n%v", before, after)
				}
			}
		})
	}
}

func TestAnUpgradeThatWasNeverCommittedDoesNotCount(t *testing.T) {
	dir := killedAfter(t, "BEGIN; PRAGMA user_version = 1000; UPDATE readings SET stored = 1; COMMIT")
	log := filepath.Join(dir, store.FileName+"-wal")
	need.NoError(t, os.Truncate(log, must(os.Stat(log)).Size()-1))
	wantExactly(t, storetest.OpenIn(t, dir), mesh.Readings(0, 10))
}
