// Package store is the sink's SQLite database. It keeps each reading once and
// durably, answers queries while it does, and remembers how far each output
// has read. One process writes; any number may read.
package store

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/host/disk"
)

// FileName is the database's name inside the state folder.
const FileName = "readings.db"

// maxReaders bounds the connections that read at once, each with its own page cache.
const maxReaders = 4

const (
	// writerCacheKiB is the writer's page cache.
	writerCacheKiB = "8192"
	// maxIdleLogBytes is the size to which SQLite cuts the write-ahead log back after a burst.
	maxIdleLogBytes = "16777216"
)

// Store is an open database. It is safe for concurrent use.
type Store struct {
	path   string
	reader *sql.DB
	writer *sql.DB // one connection; nil when read-only
	// owner is set in the sink itself, and checked if Open has run Check.
	owner, checked bool
	orphaned       string

	watch    watch
	reopened atomic.Int64
	clock    atomic.Pointer[dating.Clock]

	writing      sync.Mutex // held throughout a transaction; it guards the next three
	reconnecting bool
	lastSeq      int64 // of the last reading known to be on disk
	writableAt   time.Time

	summarizing   sync.Mutex // held by Summarize and Correct; it guards savedRevision
	savedRevision int64

	mu    sync.Mutex
	grown chan struct{}
}

func newStore(path string) *Store { return &Store{path: path, grown: make(chan struct{})} }

// Open opens the database in stateDir for writing, creating or migrating it if
// need be. It refuses one that it finds damaged; see also CheckRest.
func Open(stateDir string) (*Store, error) {
	ctx := context.Background()
	if err := os.MkdirAll(stateDir, disk.FolderMode); err != nil {
		return nil, fmt.Errorf("create the state folder: %w", err)
	}
	if err := disk.Writable(stateDir); err != nil {
		return nil, err
	}
	s := newStore(filepath.Join(stateDir, FileName))
	s.owner = true
	if err := s.prepare(ctx); err != nil {
		return nil, s.openError(err)
	}
	version, err := s.openReaders("mode=ro")
	if err != nil {
		return nil, err
	}
	// The check comes before the writer, which would fold a stale log into the file.
	if version > 0 {
		err = s.checkAtStart(ctx)
	}
	if err == nil {
		err = s.openWriter(ctx, version)
	}
	if err != nil {
		return nil, errors.Join(s.openError(err), s.Close())
	}
	return s, nil
}

// OpenReadOnly opens the database in stateDir, whether its sink runs or not.
// The error matches fs.ErrNotExist if no sink has run there yet.
func OpenReadOnly(stateDir string) (*Store, error) {
	s := newStore(filepath.Join(stateDir, FileName))
	if err := unix.Access(s.path, unix.R_OK); err != nil {
		return nil, s.openError(err)
	}
	options := "mode=ro"
	if _, err := os.Stat(s.path + logFile); err != nil && unix.Access(stateDir, unix.W_OK) != nil {
		options += "&immutable=1" // a lone copy, in a folder where SQLite cannot make its lock file
	}
	version, err := s.openReaders(options)
	if err != nil {
		return nil, err
	}
	if version == 0 {
		return nil, errors.Join(s.openError(fs.ErrNotExist), s.Close())
	}
	return s, nil
}

func (s *Store) openError(err error) error {
	err = s.noteFailure(err)
	if errors.Is(err, ErrDamaged) {
		return err
	}
	if errors.Is(err, fs.ErrPermission) && !s.owner {
		return fmt.Errorf("database %s: %w; use sudo, or join the group that owns it "+
			"(necorpia, if installed from the package) and log in again", s.path, err)
	}
	return fmt.Errorf("database %s: %w", s.path, err)
}

func (s *Store) admit() error { return s.watch.admit(s.path) }

// openReaders returns the schema's version, 0 for an empty file.
func (s *Store) openReaders(options string) (version int, err error) {
	if err := peekMark(s.path).refuseNewer(); err != nil {
		return 0, s.openError(err)
	}
	s.reader, err = connector{admit: s.admit}.pool(s.path, options, maxReaders)
	if err != nil {
		return 0, s.openError(err)
	}
	version, err = s.version()
	if err != nil {
		return 0, errors.Join(s.openError(err), s.reader.Close())
	}
	return version, nil
}

func (s *Store) openWriter(ctx context.Context, version int) (err error) {
	const options = "mode=rw&_journal_mode=wal&_synchronous=full&_txlock=immediate" +
		"&_pragma=cache_size(-" + writerCacheKiB + ")&_pragma=journal_size_limit(" + maxIdleLogBytes + ")"
	s.writer, err = connector{admit: s.admit, keepLog: true}.pool(s.path, options, 1)
	if err != nil {
		return err
	}
	if err := s.migrate(ctx, schemaFiles, version); err != nil {
		return err
	}
	if err := s.writer.QueryRowContext(ctx, `SELECT last_seq FROM totals`).Scan(&s.lastSeq); err != nil {
		return err
	}
	// A killed sink may leave a commit written but not synced, and a duplicate
	// of it would earn a receipt without any new write.
	return errors.Join(disk.Sync(s.path+logFile), disk.Sync(filepath.Dir(s.path)), s.watch.note(s.path))
}

// write runs change in one transaction. When it returns nil, that is on disk, in
// the files that the next start will open.
func (s *Store) write(ctx context.Context, change func(*sql.Tx) error) error {
	if s.writer == nil {
		return errors.New("the database is open read-only")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// Transactions are short, and cancelling one would cost the connection.
	ctx = context.WithoutCancel(ctx)
	s.writing.Lock()
	defer s.writing.Unlock()
	if err := s.secure(ctx); err != nil {
		return err
	}
	err := s.commit(ctx, change)
	if err := s.watch.inPlace(s.path); err != nil {
		return err
	}
	s.watch.noteWrite(s.path)
	return s.noteFailure(err)
}

func (s *Store) commit(ctx context.Context, change func(*sql.Tx) error) error {
	tx, err := s.writer.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	var lastSeq int64
	err = change(tx)
	if err == nil {
		err = tx.QueryRowContext(ctx, `SELECT last_seq FROM totals`).Scan(&lastSeq)
	}
	if err != nil {
		_ = tx.Rollback() // after a full disk, SQLite has already done so
		return err
	}
	if err := tx.Commit(); err != nil {
		return err
	}
	s.lastSeq = lastSeq
	return nil
}

// Size returns the bytes that the database takes on disk.
func (s *Store) Size() (bytes int64) { return sizeOf(s.path) + sizeOf(s.path+logFile) }

// Close closes the database.
func (s *Store) Close() error {
	if s.writer != nil && s.watch.inPlace(s.path) != nil {
		_ = s.foldLog(context.Background()) // SQLite does not at close, if the file has moved
	}
	err := s.reader.Close()
	if s.writer != nil { // last, so that it folds the log into the main file
		err = errors.Join(err, s.writer.Close())
	}
	return err
}
