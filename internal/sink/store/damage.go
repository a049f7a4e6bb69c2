package store

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"golang.org/x/sys/unix"
	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/necorpia/necorpia/internal/host/disk"
)

const (
	// damageNote is the suffix of a file which tells the next start that damage was found.
	damageNote = "-damaged"
	// maxQuickBytes is the size up to which a check is short enough to delay a start.
	maxQuickBytes = 32 << 20
)

// ErrDamaged means that the database has lost readings, or could lose those added to it.
var ErrDamaged = errors.New("is damaged")

// Check reads the whole database, and returns an ErrDamaged if it is not sound.
// The Store then takes no more writes.
func (s *Store) Check(ctx context.Context) error {
	var finding string
	err := s.reader.QueryRowContext(ctx, `PRAGMA integrity_check(1)`).Scan(&finding)
	switch {
	case err != nil:
		return s.noteFailure(err)
	case finding != "ok":
		return s.noteDamage(strings.TrimPrefix(finding, "*** in database main ***\n"))
	}
	return s.checkCursors(ctx)
}

// checkCursors finds a stale log that has left the structure sound, but brought a
// later cursor. Its output would pass over the next readings.
func (s *Store) checkCursors(ctx context.Context) error {
	var ahead bool
	err := s.reader.QueryRowContext(ctx,
		`SELECT EXISTS (SELECT 1 FROM cursors, totals WHERE seq > last_seq AND output NOT LIKE ?)`,
		CorrectionsCursor("%")).Scan(&ahead)
	if ahead {
		return s.noteDamage("an output has taken readings that it lacks, as when an older copy is put over it")
	}
	return s.noteFailure(err)
}

// CheckIfSuspect runs Check if there are signs of damage.
func (s *Store) CheckIfSuspect(ctx context.Context) error {
	if !s.suspect() {
		return nil
	}
	return s.Check(ctx)
}

// CheckRest runs Check, unless Open has. That leaves out a large database with no
// sign of damage, so that readings need not wait for it.
func (s *Store) CheckRest(ctx context.Context) error {
	if s.checked {
		return nil
	}
	return s.Check(ctx)
}

func (s *Store) checkAtStart(ctx context.Context) error {
	if s.Size() > maxQuickBytes && !s.suspect() {
		return nil
	}
	if err := s.Check(ctx); err != nil {
		return err
	}
	s.checked = true
	return removeFiles(s.path, damageNote)
}

// suspect reports whether damage was found before, or the main file has changed
// since its log did, as when a copy is put over it after a crash.
func (s *Store) suspect() bool {
	var main, log unix.Stat_t
	if sizeOf(s.path+damageNote) > 0 {
		return true
	}
	if unix.Stat(s.path, &main) != nil || unix.Stat(s.path+logFile, &log) != nil {
		return false
	}
	return log.Size > 0 && time.Unix(main.Ctim.Unix()).After(time.Unix(log.Mtim.Unix()))
}

// noteFailure returns an error of SQLite's with its real cause, and notes any damage.
func (s *Store) noteFailure(err error) error {
	failure, fromSQLite := errors.AsType[*sqlite.Error](err)
	if !fromSQLite || errors.Is(err, ErrDamaged) {
		return err
	}
	const primaryCode = 0xff
	dir := filepath.Dir(s.path)
	switch failure.Code() & primaryCode {
	case sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB:
		// SQLite also calls a page corrupt that the disk would not read.
		if cause := disk.Writable(dir); errors.Is(cause, unix.EIO) {
			return cause
		}
		return s.noteDamage(failure.Error())
	case sqlite3.SQLITE_FULL:
		if s.owner {
			return disk.Explain(dir, unix.ENOSPC)
		}
	case sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_IOERR:
		if cause := disk.Diagnose(dir); cause != nil && s.owner {
			return cause
		}
	}
	return err
}

func (s *Store) noteDamage(finding string) error {
	finding = strings.Join(strings.Fields(finding), " ")
	if !s.owner {
		return fmt.Errorf("database %s %w: %s", s.path, ErrDamaged, finding)
	}
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	if s.watch.damage == nil {
		s.watch.damage = fmt.Errorf("database %s %w: %s; stop the sink, then run \"necorpia-sink restore BACKUP\", "+
			"or move %s* away to start afresh", s.path, ErrDamaged, finding, FileName)
		// Without the note, the next start still finds the damage, only later.
		_ = os.WriteFile(s.path+damageNote, []byte(finding+"\n"), fileMode)
	}
	return s.watch.damage
}

func (s *Store) damage() error {
	s.watch.mu.Lock()
	defer s.watch.mu.Unlock()
	return s.watch.damage
}
