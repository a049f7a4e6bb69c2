package store

import (
	"errors"
	"io/fs"
	"strings"
	"testing"

	"golang.org/x/sys/unix"
)

// The error is handed in, since no file mode refuses a test that runs as root.
func TestAReaderWithoutPermissionIsToldHowToGetIt(t *testing.T) {
	err := newStore(FileName).openError(unix.EACCES)
	if !errors.Is(err, fs.ErrPermission) || !strings.Contains(err.Error(), "join the group") {
		t.Errorf("the error is %q", err)
	}
}
