package store

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
)

const (
	applicationID = 0x4e435250 // "NCRP"
	schemaVersion = 2
)

// A mark is the part of SQLite's header that says whose database it is.
type mark struct{ application, version int32 }

func (m mark) refuseNewer() error {
	if m.application != applicationID || m.version <= schemaVersion {
		return nil
	}
	return fmt.Errorf("written by a newer version of necorpia-sink (schema %d, this one knows %d); "+
		"upgrade to open it (nothing was changed)",
		m.version, schemaVersion)
}

// version returns the schema's version, 0 for an empty file.
func (s *Store) version() (int, error) {
	var m mark
	var tables int
	err := s.reader.QueryRowContext(context.Background(),
		`SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`,
	).Scan(&m.application, &m.version, &tables)
	switch {
	case err != nil:
		return 0, err
	case m == mark{} && tables == 0:
		return 0, nil
	case m.application != applicationID:
		return 0, errors.New("belongs to another program; move it away or choose another state_dir")
	}
	return int(m.version), m.refuseNewer()
}

// peekMark reads the mark without changing any file or parsing the schema. An
// ordinary connection does both, even if read-only: it makes -wal and rebuilds
// -shm. A mark that cannot be read is zero, and that connection then says why.
func peekMark(path string) mark {
	if m, found := markInLog(path + "-wal"); found {
		return m
	}
	// Not os.Open: closing that would drop this process's locks on the file.
	db, err := connect(path, "mode=ro&immutable=1", 1)
	if err != nil {
		return mark{}
	}
	defer db.Close()
	var m mark
	_ = db.QueryRowContext(context.Background(), "PRAGMA application_id").Scan(&m.application)
	_ = db.QueryRowContext(context.Background(), "PRAGMA user_version").Scan(&m.version)
	return m
}

// markInLog returns the mark of the last committed copy of page 1 in a
// write-ahead log. It leaves checksums to SQLite, so a torn commit may count.
//
//	log:   | magic | format | page size | sequence | salt, 8 | checksum, 8 | frames ...
//	frame: | page number | pages, if it commits | salt, 8 | checksum, 8 | page
func markInLog(path string) (committed mark, found bool) {
	const (
		logHeader   = 32
		frameHeader = 24
		// These are offsets in page 1.
		versionAt     = 60
		applicationAt = 68
	)
	log, err := os.Open(path)
	if err != nil {
		return mark{}, false
	}
	defer log.Close()
	var header [logHeader]byte
	info, err := log.Stat()
	if _, readErr := log.ReadAt(header[:], 0); err != nil || readErr != nil {
		return mark{}, false
	}
	word := binary.BigEndian.Uint32
	frameBytes := frameHeader + int64(word(header[8:]))
	salt := header[16:24]
	var (
		frame  [frameHeader + applicationAt + 4]byte
		latest mark
		seen   bool
	)
	for at := int64(logHeader); at+frameBytes <= info.Size(); at += frameBytes {
		// Frames with another salt are left from before the log last started over.
		if _, err := log.ReadAt(frame[:], at); err != nil || !bytes.Equal(frame[8:16], salt) {
			break
		}
		if page := frame[frameHeader:]; word(frame[:]) == 1 {
			latest = mark{application: int32(word(page[applicationAt:])), version: int32(word(page[versionAt:]))}
			seen = true
		}
		if word(frame[4:]) != 0 {
			committed = latest
			found = seen
		}
	}
	return committed, found
}
