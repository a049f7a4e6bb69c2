package store_test

import (
	"bytes"
	"errors"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/necorpia/necorpia/internal/host/disk"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

// backedUpAndCrashed returns a backup of 200 readings, and the folder of a sink that
// crashed with 3,010, the last ten only in its log.
func backedUpAndCrashed(t *testing.T) (backup, dir string) {
	t.Helper()
	s, dir := running(t)
	backup = filepath.Join(t.TempDir(), "odd ?name#%41'.db")
	if readings := must(store.Backup(t.Context(), dir, backup)); readings != 200 {
		t.Errorf("the backup has %d readings", readings)
	}
	storetest.Insert(t, s, mesh.Readings(200, 2800)...)
	need.NoError(t, s.Close())
	storetest.Insert(t, storetest.OpenIn(t, dir), mesh.Readings(3000, 10)...)
	return backup, crashed(t, dir)
}

func TestABackupCopiedOverAStaleLogIsRefusedAndRestoreMendsIt(t *testing.T) {
	backup, dir := backedUpAndCrashed(t)
	copied := must(os.ReadFile(backup))
	need.NoError(t, os.WriteFile(fileIn(dir, ""), copied, 0o600))
	for range 2 {
		_, err := store.Open(dir)
		need.Error(t, err, "necorpia-sink restore")
	}
	if !bytes.Equal(must(os.ReadFile(fileIn(dir, ""))), copied) {
		t.Error("the stale log was folded into the copy")
	}
	if _, err := store.Backup(t.Context(), dir, backup); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("a backup of it gave %v", err)
	}
	must(store.Restore(t.Context(), dir, backup))
	wantExactly(t, storetest.OpenIn(t, dir), mesh.Readings(0, 200))
}

func TestAStaleLogThatHoldsOnlyACursorIsDamageToo(t *testing.T) {
	s, dir := running(t)
	need.NoError(t, s.Close())
	older := must(os.ReadFile(fileIn(dir, "")))
	s = must(store.Open(dir))
	storetest.Insert(t, s, mesh.Readings(200, 10)...)
	need.NoError(t, s.Close())
	need.NoError(t, storetest.OpenIn(t, dir).SetCursor(t.Context(), "postgres", store.Cursor{Seq: 210}))

	dir = crashed(t, dir)
	need.NoError(t, os.WriteFile(fileIn(dir, ""), older, 0o600))
	if _, err := store.Open(dir); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("Open gave %v", err)
	}
}

func TestRestoreKeepsTheDatabaseThatItReplaces(t *testing.T) {
	backup, dir := backedUpAndCrashed(t)
	before := snapshot(filepath.Dir(backup))
	done := must(store.Restore(t.Context(), dir, backup))
	wantExactly(t, storetest.OpenIn(t, dir), mesh.Readings(0, 200))
	if !maps.Equal(before, snapshot(filepath.Dir(backup))) || done.Readings != 200 {
		t.Errorf("the backup's folder changed, or %d readings were restored", done.Readings)
	}

	// What was set aside can be put back, with its log.
	fresh := filepath.Join(t.TempDir(), "new")
	must(store.Restore(t.Context(), fresh, fileIn(done.SetAside, "")))
	wantExactly(t, storetest.OpenIn(t, fresh), mesh.Readings(0, 3010))
}

func TestARestoreThatIsCutShortIsFinishedByTheNextStart(t *testing.T) {
	backup, crash := backedUpAndCrashed(t)
	for _, moved := range [][]string{nil, {"-wal"}, {"-wal", "-shm", ""}} {
		dir := crashed(t, crash)
		need.NoError(t, os.WriteFile(fileIn(dir, ".restored"), must(os.ReadFile(backup)), 0o600))
		for _, suffix := range moved {
			need.NoError(t, os.Remove(fileIn(dir, suffix)))
		}
		wantExactly(t, storetest.OpenIn(t, dir), mesh.Readings(0, 200))
	}
}

func TestRestoreChangesNothingUnlessTheBackupIsSound(t *testing.T) {
	backup, dir := backedUpAndCrashed(t)
	sound := must(os.ReadFile(backup))
	holed := bytes.Clone(sound)
	clear(holed[len(holed)/2:][:8192])
	before := snapshot(dir)
	for cause, contents := range map[string][][]byte{
		"no backup": {nil, []byte("time,value\n"), sound[:len(sound)/2]},
		"damaged":   {holed},
	} {
		for _, content := range contents {
			bad := filepath.Join(t.TempDir(), "bad")
			need.NoError(t, os.WriteFile(bad, content, 0o600))
			_, err := store.Restore(t.Context(), dir, bad)
			need.Error(t, err, cause)
		}
	}
	lock := must(disk.Lock(dir))
	defer lock.Close()
	_, err := store.Restore(t.Context(), dir, backup)
	need.Error(t, err, "stop it first")
	if !maps.Equal(before, snapshot(dir)) {
		t.Error("the state folder changed")
	}
}

func TestABackupReplacesOnlyAnEarlierBackup(t *testing.T) {
	_, dir := running(t)
	elsewhere := t.TempDir()
	notes := filepath.Join(elsewhere, "notes")
	need.NoError(t, os.WriteFile(notes, []byte("keep me"), 0o600))
	for file, cause := range map[string]string{
		fileIn(dir, ""):                    "own database",
		fileIn(dir, "-wal"):                "own database",
		notes:                              "no backup",
		elsewhere:                          "not a plain file",
		filepath.Join(elsewhere, "a", "b"): "no such file",
	} {
		_, err := store.Backup(t.Context(), dir, file)
		need.Error(t, err, cause)
	}
	for range 2 {
		must(store.Backup(t.Context(), dir, filepath.Join(elsewhere, "nightly")))
	}
	if files := must(os.ReadDir(elsewhere)); len(files) != 2 {
		t.Errorf("the folder holds %v", files)
	}
}

func TestDamageFoundWhileRunningStopsWritesAndTheNextStart(t *testing.T) {
	dir := t.TempDir()
	s := must(store.Open(dir))
	storetest.Insert(t, s, mesh.Readings(0, 3000)...)
	need.NoError(t, s.Close())
	s = storetest.OpenIn(t, dir)
	content := must(os.ReadFile(fileIn(dir, "")))
	clear(content[len(content)/2:][:8192])
	need.NoError(t, os.WriteFile(fileIn(dir, ""), content, 0o600))
	wantRefusal(t, s, store.ErrDamaged)
	if _, err := store.Open(crashed(t, dir)); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("the next start gave %v", err)
	}
}
