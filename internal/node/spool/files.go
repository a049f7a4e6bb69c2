package spool

import (
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// The version is in every file's name, where damage to the content cannot make
// it look newer.
const (
	formatVersion = 1
	segmentFormat = "v1-%016x-%08x.spool"
	anchorsName   = "v1-anchors"
	scratchName   = "v1-scratch"
)

var versionedName = lazyregexp.New(`^v([0-9]+)-`)

// checkVersion refuses a folder that holds a file of a newer format.
func checkVersion(dir string, files []os.DirEntry) error {
	for _, file := range files {
		match := versionedName.FindStringSubmatch(file.Name())
		if match == nil {
			continue
		}
		if version, err := strconv.Atoi(match[1]); err != nil || version > formatVersion {
			return fmt.Errorf("%w: %s has format %s and this program reads format %d; "+
				"upgrade necorpiad (nothing was changed)",
				errNewerVersion, dir, match[1], formatVersion)
		}
	}
	return nil
}

// makeFolder creates dir, if need be, so that it survives a power cut.
func makeFolder(dir string) error {
	if _, err := os.Stat(dir); !errors.Is(err, os.ErrNotExist) {
		return err
	}
	parent := filepath.Dir(filepath.Clean(dir))
	if err := makeFolder(parent); err != nil {
		return err
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	return syncFolder(parent)
}

func syncFolder(dir string) error {
	folder, err := os.Open(dir)
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}

// writeDurably puts data at offset in the file, creating it if offset is 0.
func writeDurably(path string, offset int64, data []byte) error {
	flags := os.O_WRONLY
	if offset == 0 {
		flags |= os.O_CREATE | os.O_TRUNC
	}
	file, err := os.OpenFile(path, flags, 0o600)
	if err != nil {
		return err
	}
	defer file.Close()
	_, err = file.WriteAt(data, offset)
	if err != nil {
		return err
	}
	return file.Sync()
}

// readFile returns the whole file, with zeros for blocks that the disk cannot read.
func readFile(path string) ([]byte, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, err
	}
	defer file.Close()
	info, err := file.Stat()
	if err != nil {
		return nil, err
	}
	return readAroundBadBlocks(file, int(info.Size()))
}

func readAroundBadBlocks(file io.ReaderAt, size int) ([]byte, error) {
	const blockBytes = 4096
	data := make([]byte, size)
	for at := 0; at < size; at += blockBytes {
		_, err := file.ReadAt(data[at:min(at+blockBytes, size)], int64(at))
		if err != nil && !isLost(err) {
			return nil, err
		}
	}
	return data, nil
}

// isLost tells data that is gone from a failure that may pass, such as a lack
// of file descriptors.
func isLost(err error) bool {
	return errors.Is(err, syscall.EIO) || errors.Is(err, io.EOF) || errors.Is(err, os.ErrNotExist)
}

func isDiskFull(err error) bool {
	return errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
