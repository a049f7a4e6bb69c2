package store_test

import (
	"errors"
	"os"
	"path/filepath"
	"testing"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

func fileIn(dir, suffix string) string { return filepath.Join(dir, store.FileName+suffix) }

// crashed returns the folder that a power cut would leave now.
func crashed(t *testing.T, dir string) string {
	t.Helper()
	left := t.TempDir()
	need.NoError(t, os.CopyFS(left, os.DirFS(dir)))
	return left
}

// running returns an open store whose first 100 readings are in its main file, and 100 more only in its log.
func running(t *testing.T) (s *store.Store, dir string) {
	t.Helper()
	dir = t.TempDir()
	s = must(store.Open(dir))
	storetest.Insert(t, s, mesh.Readings(0, 100)...)
	need.NoError(t, s.Close())
	s = must(store.Open(dir))
	t.Cleanup(func() { _ = s.Close() })
	storetest.Insert(t, s, mesh.Readings(100, 100)...)
	return s, dir
}

func wantRefusal(t *testing.T, s *store.Store, want error) {
	t.Helper()
	// Even a reading that it holds already would earn a receipt.
	for _, first := range []int{0, 1000} {
		if _, err := s.Insert(t.Context(), mesh.Readings(first, 1)); !errors.Is(err, want) {
			t.Errorf("Insert gave %v, want %q", err, want)
		}
	}
	if err := s.Verify(t.Context()); !errors.Is(err, want) {
		t.Errorf("Verify gave %v, want %q", err, want)
	}
}

func TestALostLogIsRescuedAndStoringGoesOn(t *testing.T) {
	for name, harm := range map[string]func(dir string) error{
		"the log deleted":   func(dir string) error { return os.Remove(fileIn(dir, "-wal")) },
		"the log moved":     func(dir string) error { return os.Rename(fileIn(dir, "-wal"), filepath.Join(dir, "x")) },
		"its index deleted": func(dir string) error { return os.Remove(fileIn(dir, "-shm")) },
		"both deleted": func(dir string) error {
			return errors.Join(os.Remove(fileIn(dir, "-wal")), os.Remove(fileIn(dir, "-shm")))
		},
	} {
		t.Run(name, func(t *testing.T) {
			s, dir := running(t)
			need.NoError(t, harm(dir))
			need.NoError(t, s.Verify(t.Context()))
			wantExactly(t, storetest.OpenIn(t, crashed(t, dir)), mesh.Readings(0, 200))

			need.NoError(t, harm(dir)) // This time a commit is the first to notice.
			storetest.Insert(t, s, mesh.Readings(200, 10)...)
			wantExactly(t, s, mesh.Readings(0, 210))
			wantExactly(t, storetest.OpenIn(t, crashed(t, dir)), mesh.Readings(0, 210))
		})
	}
}

func TestAMovedDatabaseIsMadeWholeAndTakesNothingUntilItIsBack(t *testing.T) {
	s, dir := running(t)
	elsewhere := t.TempDir()
	need.NoError(t, os.Rename(fileIn(dir, ""), fileIn(elsewhere, "")))
	wantRefusal(t, s, store.ErrMissing)
	wantExactly(t, storetest.OpenIn(t, crashed(t, elsewhere)), mesh.Readings(0, 200))

	need.NoError(t, os.Rename(fileIn(elsewhere, ""), fileIn(dir, "")))
	storetest.Insert(t, s, mesh.Readings(200, 10)...)
	wantExactly(t, storetest.OpenIn(t, crashed(t, dir)), mesh.Readings(0, 210))
}

func TestNothingIsStoredInFilesThatTheNextStartWouldNotOpen(t *testing.T) {
	backup := filepath.Join(t.TempDir(), "backup")
	_, source := running(t)
	must(store.Backup(t.Context(), source, backup))
	older := must(os.ReadFile(backup))
	for name, test := range map[string]struct {
		harm func(dir string) error
		want error
	}{
		"deleted":            {func(dir string) error { return os.Remove(fileIn(dir, "")) }, store.ErrMissing},
		"its folder deleted": {os.RemoveAll, store.ErrMissing},
		"its folder moved":   {func(dir string) error { return os.Rename(dir, dir+"-old") }, store.ErrMissing},
		"replaced": {func(dir string) error {
			return errors.Join(os.Remove(fileIn(dir, "")), os.WriteFile(fileIn(dir, ""), older, 0o600))
		}, store.ErrMissing},
		"overwritten":     {func(dir string) error { return os.WriteFile(fileIn(dir, ""), older, 0o600) }, store.ErrDamaged},
		"emptied":         {func(dir string) error { return os.Truncate(fileIn(dir, ""), 0) }, store.ErrDamaged},
		"its log emptied": {func(dir string) error { return os.Truncate(fileIn(dir, "-wal"), 0) }, store.ErrDamaged},
	} {
		t.Run(name, func(t *testing.T) {
			s, dir := running(t)
			storetest.Insert(t, s, mesh.Readings(200, 100)...)
			need.NoError(t, test.harm(dir))
			wantRefusal(t, s, test.want)
		})
	}
}

func TestANewDatabaseWhoseLogIsEmptiedIsDamaged(t *testing.T) {
	dir := t.TempDir()
	s := must(store.Open(dir))
	t.Cleanup(func() { _ = s.Close() })
	storetest.Insert(t, s, mesh.Readings(0, 10)...)
	need.NoError(t, os.Truncate(fileIn(dir, "-wal"), 0))
	wantRefusal(t, s, store.ErrDamaged)
}

func TestTheLogOfADatabaseThatWasMovedAfterACrashIsKept(t *testing.T) {
	_, dir := running(t)
	dir = crashed(t, dir)
	moved := filepath.Join(t.TempDir(), "moved")
	need.NoError(t, os.Rename(fileIn(dir, ""), moved))
	fresh := storetest.OpenIn(t, dir)
	wantExactly(t, fresh, nil)

	aside := fresh.Orphaned()
	need.NoError(t, os.Rename(moved, fileIn(aside, "")))
	wantExactly(t, storetest.OpenIn(t, aside), mesh.Readings(0, 200))
}

func TestADatabaseThatWasEmptiedIsNotTakenForANewOne(t *testing.T) {
	_, dir := running(t)
	dir = crashed(t, dir)
	need.NoError(t, os.Truncate(fileIn(dir, ""), 0))
	if _, err := store.Open(dir); !errors.Is(err, store.ErrDamaged) {
		t.Errorf("got %v", err)
	}
}

func TestAFirstStartThatWasCutShortLeavesNothingInTheWay(t *testing.T) {
	// The first release makes this page before its tables.
	scratch := t.TempDir()
	queryFile(t, scratch, "PRAGMA journal_mode = wal")
	page := must(os.ReadFile(fileIn(scratch, "")))
	whole := t.TempDir()
	storetest.OpenIn(t, whole)
	log := must(os.ReadFile(fileIn(whole, "-wal")))

	for name, files := range map[string]map[string][]byte{
		"an empty file":        {"": nil},
		"a torn page":          {"": page[:1000]},
		"a page never written": {"": make([]byte, len(page))},
		"no tables":            {"": page},
		"an empty log":         {"": page, "-wal": nil, "-shm": make([]byte, 3)},
		"half a log":           {"": page, "-wal": log[:len(log)/2]},
		"a file not yet named": {".new": page[:1000]},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			for suffix, content := range files {
				need.NoError(t, os.WriteFile(fileIn(dir, suffix), content, 0o600))
			}
			s := storetest.OpenIn(t, dir)
			storetest.Insert(t, s, mesh.Readings(0, 1)...)
			wantExactly(t, s, mesh.Readings(0, 1))
		})
	}
}
