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
	"net/url"
	"os"
	"path/filepath"
	"sync"

	"golang.org/x/sys/unix"
	"modernc.org/sqlite"
)

// FileName is the database's name inside the state folder.
const FileName = "readings.db"

// maxReaders bounds the connections that read at once, each with its own page cache.
const maxReaders = 4

const (
	// busyTimeoutMillis is how long a connection waits for another's lock.
	busyTimeoutMillis = "10000"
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

	summarizing sync.Mutex

	mu    sync.Mutex
	grown chan struct{}
}

// Open opens the database in stateDir for writing, creating or migrating it if need be.
func Open(stateDir string) (*Store, error) {
	if err := os.MkdirAll(stateDir, 0o750); err != nil {
		return nil, fmt.Errorf("create the state folder: %w", err)
	}
	path := filepath.Join(stateDir, FileName)
	// Mknod leaves an existing file alone. Opening and closing one would drop
	// the locks that other connections of this process hold on it.
	if err := unix.Mknod(path, unix.S_IFREG|0o640, 0); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, fmt.Errorf("create the database %s: %w", path, err)
	}
	s, version, err := open(path, "mode=ro")
	if err != nil {
		return nil, err
	}
	if err := s.openWriter(version); err != nil {
		return nil, errors.Join(fmt.Errorf("database %s: %w", path, err), s.Close())
	}
	return s, nil
}

// OpenReadOnly opens the database in stateDir, whether its sink runs or not.
// The error matches fs.ErrNotExist if no sink has run there yet.
func OpenReadOnly(stateDir string) (*Store, error) {
	path := filepath.Join(stateDir, FileName)
	if err := unix.Access(path, unix.R_OK); err != nil {
		return nil, fmt.Errorf("database %s: %w", path, err)
	}
	options := "mode=ro"
	if _, err := os.Stat(path + "-wal"); err != nil && unix.Access(stateDir, unix.W_OK) != nil {
		options += "&immutable=1" // a lone copy, in a folder where SQLite cannot make its lock file
	}
	s, version, err := open(path, options)
	if err == nil && version == 0 {
		return nil, errors.Join(fmt.Errorf("database %s: %w", path, fs.ErrNotExist), s.Close())
	}
	return s, err
}

// open connects the readers and returns the schema's version, 0 for an empty file.
func open(path, options string) (s *Store, version int, err error) {
	if err := peekMark(path).refuseNewer(); err != nil {
		return nil, 0, fmt.Errorf("database %s: %w", path, err)
	}
	s = &Store{path: path, grown: make(chan struct{})}
	s.reader, err = connect(path, options, maxReaders)
	if err == nil {
		version, err = s.version()
		if err != nil {
			err = errors.Join(err, s.reader.Close())
		}
	}
	if err != nil {
		return nil, 0, fmt.Errorf("database %s: %w", path, err)
	}
	return s, version, nil
}

func connect(path, options string, connections int) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options += "&_busy_timeout=" + busyTimeoutMillis + "&_pragma=temp_store(memory)"
	name := url.URL{Scheme: "file", Path: path, RawQuery: options}
	db, err := sql.Open("sqlite", name.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

func (s *Store) openWriter(version int) (err error) {
	ctx := context.Background()
	if version == 0 {
		// With no rollback journal, a kill during creation leaves nothing that
		// only a writer could recover.
		if err := s.createLog(ctx); err != nil {
			return err
		}
	}
	s.writer, err = connect(s.path, "_journal_mode=wal&_synchronous=full&_txlock=immediate"+
		"&_pragma=cache_size(-"+writerCacheKiB+")&_pragma=journal_size_limit("+maxIdleLogBytes+")", 1)
	if err != nil {
		return err
	}
	if err := s.keepLog(ctx); err != nil {
		return err
	}
	if err := s.migrate(ctx, schemaFiles, version); err != nil {
		return err
	}
	// A killed sink may leave a commit written but not synced, and a duplicate
	// of it would earn a receipt without any new write.
	log, err := os.Open(s.path + "-wal")
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	return errors.Join(log.Sync(), log.Close())
}

func (s *Store) createLog(ctx context.Context) error {
	db, err := connect(s.path, "_journal_mode=memory", 1)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, "PRAGMA journal_mode = wal")
	return errors.Join(err, db.Close())
}

// keepLog leaves the -wal and -shm files in place at close. Without them, a
// user who may read the folder but not write it could not export.
func (s *Store) keepLog(ctx context.Context) error {
	conn, err := s.writer.Conn(ctx)
	if err != nil {
		return err
	}
	err = conn.Raw(func(raw any) error {
		control, ok := raw.(sqlite.FileControl)
		if !ok {
			return errors.New("the SQLite driver has no file control")
		}
		_, err := control.FileControlPersistWAL("main", 1)
		return err
	})
	return errors.Join(err, conn.Close())
}

// write runs change in one transaction, which is on disk when write returns nil.
func (s *Store) write(ctx context.Context, change func(*sql.Tx) error) error {
	if s.writer == nil {
		return errors.New("the database is open read-only")
	}
	if err := ctx.Err(); err != nil {
		return err
	}
	// Transactions are short, and cancelling one would cost the connection.
	tx, err := s.writer.BeginTx(context.WithoutCancel(ctx), nil)
	if err != nil {
		return err
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // after a full disk, SQLite has already done so
		return err
	}
	return tx.Commit()
}

// Size returns the bytes that the database takes on disk.
func (s *Store) Size() (bytes int64) {
	for _, suffix := range []string{"", "-wal"} {
		if info, err := os.Stat(s.path + suffix); err == nil {
			bytes += info.Size()
		}
	}
	return bytes
}

// Close closes the database.
func (s *Store) Close() error {
	err := s.reader.Close()
	if s.writer != nil { // last, so that it folds the log into the main file
		err = errors.Join(err, s.writer.Close())
	}
	return err
}
