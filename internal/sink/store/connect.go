package store

import (
	"context"
	"database/sql"
	"database/sql/driver"
	"errors"
	"net/url"
	"path/filepath"

	"modernc.org/sqlite"
)

// busyTimeoutMillis is how long a connection waits for another's lock.
const busyTimeoutMillis = "10000"

// A connector opens connections to one database.
type connector struct {
	name string
	// admit, if set, may refuse a new connection.
	admit func() error
	// keepLog leaves the -wal and -shm files in place at close. Without them, a
	// user who may read the folder but not write it could not export.
	keepLog bool
}

// connect returns a pool of that many connections, none of which is open yet.
func connect(path, options string, connections int) (*sql.DB, error) {
	return connector{}.pool(path, options, connections)
}

func (c connector) pool(path, options string, connections int) (*sql.DB, error) {
	path, err := filepath.Abs(path)
	if err != nil {
		return nil, err
	}
	options += "&_busy_timeout=" + busyTimeoutMillis + "&_pragma=temp_store(memory)"
	name := url.URL{Scheme: "file", Path: path, RawQuery: options}
	c.name = name.String()
	db := sql.OpenDB(c)
	db.SetMaxOpenConns(connections)
	db.SetMaxIdleConns(connections)
	return db, nil
}

// Driver implements driver.Connector.
func (c connector) Driver() driver.Driver { return new(sqlite.Driver) }

// Connect implements driver.Connector.
func (c connector) Connect(context.Context) (driver.Conn, error) {
	if c.admit != nil {
		if err := c.admit(); err != nil {
			return nil, err
		}
	}
	conn, err := c.Driver().Open(c.name)
	if err != nil || !c.keepLog {
		return conn, err
	}
	control, able := conn.(sqlite.FileControl)
	if !able {
		return nil, errors.Join(errors.New("the SQLite driver has no file control"), conn.Close())
	}
	if _, err := control.FileControlPersistWAL("main", 1); err != nil {
		return nil, errors.Join(err, conn.Close())
	}
	return conn, nil
}

// execOnce runs statements on a connection of their own.
func execOnce(ctx context.Context, path, options, statements string) error {
	db, err := connect(path, options, 1)
	if err != nil {
		return err
	}
	_, err = db.ExecContext(ctx, statements)
	return errors.Join(err, db.Close())
}
