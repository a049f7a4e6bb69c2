package disk

import (
	"errors"
	"fmt"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// A daemon that was just killed may hold its lock until a disk write returns.
	lockTimeout = time.Second
	lockRetry   = 20 * time.Millisecond

	// FolderMode lets the daemon's group read its state.
	FolderMode = 0o750
)

// ErrLocked means that another process has taken the folder.
var ErrLocked = errors.New("is in use by another daemon that is already running")

// Lock makes the state folder if need be and takes it for this daemon, until
// the returned file is closed or the process ends. Locking the folder itself
// writes nothing, and leaves nothing for a cloned card to inherit.
func Lock(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, FolderMode); err != nil {
		return nil, fmt.Errorf("%w; choose a folder that this user may write", err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return nil, fmt.Errorf("%w; run as the folder's owner, or choose another", err)
	}
	err = lockFolder(folder)
	if err == nil {
		return folder, nil
	}
	folder.Close()
	if errors.Is(err, unix.EWOULDBLOCK) {
		return nil, fmt.Errorf("%s %w; stop that one, or give each its own folder", dir, ErrLocked)
	}
	return nil, fmt.Errorf("cannot lock %s: %w; choose a folder on a local disk", dir, err)
}

// lockFolder waits up to lockTimeout for another process to let go.
func lockFolder(folder *os.File) error {
	deadline := time.Now().Add(lockTimeout)
	for {
		err := unix.Flock(int(folder.Fd()), unix.LOCK_EX|unix.LOCK_NB)
		if !errors.Is(err, unix.EWOULDBLOCK) || time.Now().After(deadline) {
			return err
		}
		time.Sleep(lockRetry)
	}
}
