package store

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/necorpia/necorpia/internal/host/disk"
)

const (
	// fileMode lets the daemon's group export.
	fileMode = 0o640
	// pageBytes is the size of SQLite's first page, which holds no reading.
	pageBytes = 4096
	// sqliteMagic starts every database.
	sqliteMagic = "SQLite format 3\x00"

	// newFile is the suffix of a file that is not yet whole.
	newFile = ".new"
	// journalFile is the suffix of a rollback journal, which only a copy that is not yet in WAL mode has.
	journalFile = "-journal"
)

// prepare finishes or undoes whatever a kill or a full disk cut short, and creates
// the database if there is none.
func (s *Store) prepare(ctx context.Context) error {
	if _, err := finishRestore(s.path); err != nil {
		return err
	}
	blank, err := isBlank(s.path)
	_, absent := os.Stat(s.path)
	switch {
	case err != nil:
		return err
	case blank && absent == nil && sizeOf(s.path+logFile)+sizeOf(s.path+damageNote) > 0:
		return s.noteDamage("it has been emptied")
	case blank:
		return s.create(ctx)
	case sizeOf(s.path+journalFile) > 0:
		// Only a connection that may write can roll it back.
		return execOnce(ctx, s.path, "mode=rw", "PRAGMA user_version")
	}
	return nil
}

// Orphaned returns the folder to which Open has moved a log whose database was gone, or "".
func (s *Store) Orphaned() string { return s.orphaned }

// isBlank reports whether the file is absent, or no more than a torn first page.
func isBlank(path string) (bool, error) {
	info, err := os.Stat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return true, nil
	}
	if err != nil || info.Size() > pageBytes {
		return false, err
	}
	page, err := os.ReadFile(path)
	if err != nil {
		return false, err
	}
	torn := len(page) < pageBytes && bytes.HasPrefix([]byte(sqliteMagic), page[:min(len(page), len(sqliteMagic))])
	return torn || len(bytes.Trim(page, "\x00")) == 0, nil
}

// create puts an empty database in WAL mode in place, in one step.
func (s *Store) create(ctx context.Context) (err error) {
	path := s.path
	if sizeOf(path+logFile) > 0 {
		// It holds the last readings of a database that was moved away after a crash.
		s.orphaned, err = setAside(path, path+logFile)
		if err != nil {
			return err
		}
	}
	if err := removeFiles(path, logFile, indexFile, damageNote); err != nil {
		return err
	}
	if err := startFile(path + newFile); err != nil {
		return err
	}
	if err := enterWALMode(ctx, path+newFile); err != nil {
		return err
	}
	return install(path+newFile, path)
}

// startFile makes an empty file, in place of any that an earlier try left.
func startFile(path string) error {
	if err := removeFiles(path, mainFile, logFile, indexFile, journalFile); err != nil {
		return err
	}
	return disk.Explain(filepath.Dir(path), os.WriteFile(path, nil, fileMode))
}

func enterWALMode(ctx context.Context, path string) error {
	return execOnce(ctx, path, "mode=rw&_journal_mode=memory", "PRAGMA journal_mode = wal")
}

// install durably gives a finished file its name.
func install(finished, path string) error {
	if err := disk.Sync(finished); err != nil {
		return err
	}
	if err := os.Rename(finished, path); err != nil {
		return err
	}
	return disk.Sync(filepath.Dir(path))
}

// setAside moves the database's files to a folder beside them, and returns that,
// or "" if there are none. The folder is named after the time of a file, so that
// a second try finds it again.
func setAside(path, namesake string) (folder string, err error) {
	info, err := os.Stat(namesake)
	if err != nil {
		return "", err
	}
	target := filepath.Join(filepath.Dir(path), "replaced-"+info.ModTime().UTC().Format("20060102T150405.000Z"))
	for _, suffix := range []string{logFile, indexFile, journalFile, damageNote, mainFile} {
		if _, err := os.Lstat(path + suffix); err != nil {
			continue
		}
		if err := os.MkdirAll(target, disk.FolderMode); err != nil {
			return "", err
		}
		if err := os.Rename(path+suffix, filepath.Join(target, FileName+suffix)); err != nil {
			return "", fmt.Errorf("set the old database aside: %w", err)
		}
		folder = target
	}
	if folder == "" {
		return "", nil
	}
	return folder, errors.Join(disk.Sync(folder), disk.Sync(filepath.Dir(path)))
}

func removeFiles(path string, suffixes ...string) error {
	for _, suffix := range suffixes {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return disk.Explain(filepath.Dir(path), err)
		}
	}
	return nil
}

// sizeOf returns 0 for a file that is absent.
func sizeOf(path string) int64 {
	info, err := os.Stat(path)
	if err != nil {
		return 0
	}
	return info.Size()
}
