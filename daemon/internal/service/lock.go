package service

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

	stateDirMode = 0o750
)

// lockState makes the state folder if need be and takes it for this daemon, until
// the returned file is closed or the process ends. Locking the folder itself
// writes nothing, and leaves nothing for a cloned card to inherit.
func lockState(dir string) (*os.File, error) {
	if err := os.MkdirAll(dir, stateDirMode); err != nil {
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
		return nil, fmt.Errorf("%s is in use by another daemon that is already running; stop that one, or give each its own folder", dir)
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
