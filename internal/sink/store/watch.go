package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"time"

	"github.com/necorpia/necorpia/internal/host/disk"
)

// SQLite keeps its files open, and goes on writing to them after they have been
// deleted or moved. So each commit is held against the files that the next start
// would open.

// The suffixes of the database's files.
const (
	mainFile  = ""
	logFile   = "-wal"
	indexFile = "-shm"
)

const (
	// drainTimeout is how long a reconnection waits for queries under way.
	drainTimeout = 5 * time.Second
	drainPoll    = 10 * time.Millisecond
	// probeEvery is how often Verify asks whether the disk can be written, which costs a sync.
	probeEvery = 10 * time.Second
)

// ErrMissing means that the database's files are not the ones that the Store has open.
var ErrMissing = errors.New("was deleted, moved or replaced under the running sink")

// A watch remembers the files as the last commit left them.
type watch struct {
	mu    sync.Mutex
	files map[string]os.FileInfo // by suffix; empty until the writer is open
	// shut refuses new connections while the old ones are being closed.
	shut bool
	// damage, once found, stays until the next start.
	damage error
}

// note records the files as they are now.
func (w *watch) note(path string) error {
	files := make(map[string]os.FileInfo)
	for _, suffix := range []string{mainFile, logFile, indexFile} {
		info, err := os.Stat(path + suffix)
		if err != nil {
			return err
		}
		files[suffix] = info
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.files = files
	return nil
}

// noteWrite records our own write. A name that leads to another file by now stays as noted.
func (w *watch) noteWrite(path string) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for suffix, noted := range w.files {
		if info, err := os.Stat(path + suffix); err == nil && os.SameFile(noted, info) {
			w.files[suffix] = info
		}
	}
}

// compare reports whether a name no longer leads to the noted file, and otherwise
// whether that was written since.
func (w *watch) compare(path, suffix string) (gone, written bool) {
	w.mu.Lock()
	noted := w.files[suffix]
	w.mu.Unlock()
	if noted == nil {
		return false, false
	}
	info, err := os.Stat(path + suffix)
	if err != nil || !os.SameFile(noted, info) {
		return true, false
	}
	return false, info.Size() != noted.Size() || !info.ModTime().Equal(noted.ModTime())
}

// inPlace returns an error if any of the files is gone.
func (w *watch) inPlace(path string) error {
	for _, suffix := range []string{mainFile, logFile, indexFile} {
		if gone, _ := w.compare(path, suffix); gone {
			return fmt.Errorf("%s %w", path+suffix, ErrMissing)
		}
	}
	return nil
}

// admit returns an error if a new connection would not see what the others see.
func (w *watch) admit(path string) error {
	w.mu.Lock()
	shut := w.shut
	w.mu.Unlock()
	if shut {
		return errors.New("the database is being opened again")
	}
	return w.inPlace(path)
}

func (w *watch) setShut(shut bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.shut = shut
	if !shut {
		delete(w.files, logFile)
		delete(w.files, indexFile)
	}
}

// Verify returns why readings cannot be stored now, as far as that shows without a
// write. It rescues what a deleted log held, so call it often.
func (s *Store) Verify(ctx context.Context) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.secure(context.WithoutCancel(ctx)); err != nil {
		return err
	}
	if time.Since(s.writableAt) < probeEvery {
		return nil
	}
	if err := disk.Writable(filepath.Dir(s.path)); err != nil {
		return err
	}
	s.writableAt = time.Now()
	return nil
}

// secure makes sure that the next commit goes to the right files. It needs s.writing.
func (s *Store) secure(ctx context.Context) error {
	if err := s.damage(); err != nil {
		return err
	}
	mainGone, mainWritten := s.watch.compare(s.path, mainFile)
	_, logWritten := s.watch.compare(s.path, logFile)
	missing := s.watch.inPlace(s.path)
	switch {
	case mainGone:
		// This makes a moved file whole, and leaves no log to spoil the one in its place.
		_ = s.foldLog(ctx)
		return fmt.Errorf("%w; put it back, or restart the sink to use what is there now", missing)
	case missing != nil && !s.reconnecting:
		if err := s.foldLog(ctx); err != nil {
			return fmt.Errorf("%w; leave the sink running until it has saved what that held: %w", missing, err)
		}
		return s.reconnect(ctx, mainWritten)
	case mainWritten || logWritten || s.reconnecting:
		return s.reconnect(ctx, true)
	}
	return nil
}

// foldLog moves all of the log into the main file, through the files that are open.
func (s *Store) foldLog(ctx context.Context) error {
	var busy bool
	var frames, moved int64
	err := s.writer.QueryRowContext(ctx, "PRAGMA wal_checkpoint(TRUNCATE)").Scan(&busy, &frames, &moved)
	if err == nil && busy {
		return errors.New("another program is reading the database")
	}
	return err
}

// reconnect closes every connection and opens the files that are there now. It
// checks them in full if another program has written to them.
func (s *Store) reconnect(ctx context.Context, check bool) error {
	s.reconnecting = true
	s.watch.setShut(true)
	if err := errors.Join(drain(s.reader, maxReaders), drain(s.writer, 1)); err != nil {
		return err
	}
	s.watch.setShut(false)
	if version, err := s.version(); err == nil && version != schemaVersion {
		return s.noteDamage("it was overwritten, and lacks its tables")
	}
	var lastSeq int64
	if err := s.writer.QueryRowContext(ctx, `SELECT last_seq FROM totals`).Scan(&lastSeq); err != nil {
		return s.noteFailure(err)
	}
	if lastSeq < s.lastSeq {
		return s.noteDamage(fmt.Sprintf("it was overwritten, and lacks the last %d readings", s.lastSeq-lastSeq))
	}
	if check {
		if err := s.Check(ctx); err != nil {
			return err
		}
	}
	if err := errors.Join(s.watch.note(s.path), disk.Sync(filepath.Dir(s.path))); err != nil {
		return err
	}
	s.reconnecting = false
	s.reopened.Add(1)
	return nil
}

// Reopened returns how often the Store has had to open its files again.
func (s *Store) Reopened() int64 { return s.reopened.Load() }

// drain closes a pool's connections, as each comes back.
func drain(pool *sql.DB, size int) error {
	pool.SetMaxIdleConns(0)
	defer pool.SetMaxIdleConns(size)
	for waited := time.Duration(0); pool.Stats().OpenConnections > 0; waited += drainPoll {
		if waited > drainTimeout {
			return errors.New("the database must be opened again, and a query is still using it")
		}
		time.Sleep(drainPoll)
	}
	return nil
}
