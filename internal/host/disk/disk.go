// Package disk says why a folder cannot be written, and makes changes to one durable.
package disk

import (
	"errors"
	"fmt"
	"os"

	"golang.org/x/sys/unix"
)

// Writable returns an error that names the cause if dir cannot be written. It
// writes nothing of its own, so it does not notice a disk that is full.
func Writable(dir string) error {
	if err := unix.Faccessat(unix.AT_FDCWD, dir, unix.W_OK, unix.AT_EACCESS); err != nil {
		return Explain(dir, err)
	}
	// Since Linux 6.12, an ext4 that has stopped writing after an error still counts
	// as mounted for writing. A sync tells.
	if err := Sync(dir); Stopped(err) {
		return Explain(dir, err)
	}
	return nil
}

// Stopped reports whether err means that the disk takes no writes from any user.
func Stopped(err error) bool { return errors.Is(err, unix.EROFS) || errors.Is(err, unix.EIO) }

// Diagnose returns the likely cause of a write in dir that failed without giving one, or nil.
func Diagnose(dir string) error {
	if err := Writable(dir); err != nil {
		return err
	}
	var state unix.Statfs_t
	if unix.Statfs(dir, &state) == nil && state.Blocks > 0 && state.Bavail == 0 {
		return Explain(dir, unix.ENOSPC)
	}
	return nil
}

// Explain puts the failure of a write in dir in plain words, with the remedy.
// The result matches err.
func Explain(dir string, err error) error {
	var cause string
	switch {
	case err == nil:
		return nil
	case errors.Is(err, unix.EROFS):
		cause = `the disk that holds %s is read-only, as a worn SD card becomes; see "dmesg", then repair or replace it`
	case errors.Is(err, unix.ENOSPC), errors.Is(err, unix.EDQUOT):
		cause = "the disk that holds %s has no space left"
	case errors.Is(err, unix.EIO):
		cause = `the disk that holds %s is read-only after an error, or failing; see "dmesg", then repair or replace it`
	case errors.Is(err, os.ErrPermission):
		cause = "this user may not write in %s; give the folder and its files back to the daemon's user"
	case errors.Is(err, os.ErrNotExist):
		cause = "the folder %s is gone; put it back, or restart the daemon"
	default:
		return fmt.Errorf("cannot write in %s: %w", dir, err)
	}
	return explained{text: fmt.Sprintf(cause, dir), err: err}
}

type explained struct {
	text string
	err  error
}

func (e explained) Error() string { return e.text }
func (e explained) Unwrap() error { return e.err }

// Sync makes a file's content, or a folder's list of names, survive a power cut.
// It drops this process's POSIX locks on the file.
func Sync(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
