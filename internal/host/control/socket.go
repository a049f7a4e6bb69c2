package control

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"os"
	"os/user"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	socketMode = 0o660
	// privateMode holds until the socket has its group.
	privateMode = 0o600
	folderMode  = 0o755
	// noGroup leaves a file's group as it is.
	noGroup = -1
	// maxAddress is the longest path that a socket address holds.
	maxAddress = len(unix.RawSockaddrUnix{}.Path) - 1
)

// withAddress calls use with an address for the socket at path. A path too long
// for an address is reached through a descriptor of its folder.
func withAddress(path string, use func(address string) error) error {
	if len(path) <= maxAddress {
		return use(path)
	}
	folder, err := os.OpenFile(filepath.Dir(path), unix.O_PATH|unix.O_DIRECTORY, 0)
	if err != nil {
		return err
	}
	defer folder.Close()
	address := fmt.Sprintf("/proc/self/fd/%d/%s", folder.Fd(), filepath.Base(path))
	if len(address) > maxAddress {
		return errors.New("the socket's own name is too long")
	}
	return use(address)
}

func dial(ctx context.Context, path string) (conn net.Conn, err error) {
	err = withAddress(path, func(address string) error {
		conn, err = new(net.Dialer).DialContext(ctx, "unix", address)
		return err
	})
	switch {
	case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ECONNREFUSED):
		return nil, fmt.Errorf("%w: nothing listens on %s; start it, or check --config", ErrNotRunning, path)
	case errors.Is(err, fs.ErrPermission):
		return nil, fmt.Errorf("%s: %w; join the group that owns the socket (necorpia, if installed from the package) and log in again", path, fs.ErrPermission)
	}
	return conn, err
}

// listen makes the socket, for its owner and the group alone.
func listen(ctx context.Context, path, group string) (listener net.Listener, err error) {
	gid, err := LookupGroup(group)
	if err != nil {
		return nil, err
	}
	if err := os.MkdirAll(filepath.Dir(path), folderMode); err != nil {
		return nil, err
	}
	if err := removeStale(ctx, path); err != nil {
		return nil, err
	}
	private := net.ListenConfig{Control: makePrivate}
	err = withAddress(path, func(address string) error {
		listener, err = private.Listen(ctx, "unix", address)
		return err
	})
	if err != nil {
		return nil, err
	}
	listener.(*net.UnixListener).SetUnlinkOnClose(false) // the address may name a closed descriptor
	if err := openToGroup(path, group, gid); err != nil {
		return nil, errors.Join(err, listener.Close(), os.Remove(path))
	}
	return listener, nil
}

// makePrivate sets a socket's mode before it is bound. Linux gives the file that
// mode, so it is never open to others.
func makePrivate(_, _ string, raw syscall.RawConn) error {
	var chmodErr error
	err := raw.Control(func(fd uintptr) {
		chmodErr = unix.Fchmod(int(fd), privateMode)
	})
	return errors.Join(err, chmodErr)
}

func openToGroup(path, group string, gid int) error {
	if gid != noGroup {
		if err := os.Chown(path, -1, gid); err != nil {
			return fmt.Errorf("%w; add the daemon's user to the group %s", err, group)
		}
	}
	return os.Chmod(path, socketMode)
}

// removeStale removes the socket that a killed daemon left, and nothing else.
func removeStale(ctx context.Context, path string) error {
	info, err := os.Lstat(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	// Some ways of copying a state folder turn its socket into an empty file.
	isEmptyFile := info.Mode().IsRegular() && info.Size() == 0
	if info.Mode().Type() != fs.ModeSocket && !isEmptyFile {
		return fmt.Errorf("%s exists and is not a socket; choose another path", path)
	}
	if conn, err := dial(ctx, path); err == nil {
		conn.Close()
		return fmt.Errorf("another daemon listens on %s; give each its own socket", path)
	}
	return os.Remove(path)
}

// LookupGroup returns the id of the named group, or -1 for "".
func LookupGroup(name string) (int, error) {
	if name == "" {
		return noGroup, nil
	}
	group, err := user.LookupGroup(name)
	if err != nil {
		return 0, fmt.Errorf("%w; make it with groupadd", err)
	}
	return strconv.Atoi(group.Gid)
}
