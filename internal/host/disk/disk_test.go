package disk

import (
	"errors"
	"path/filepath"
	"strings"
	"testing"

	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestEachRefusalHasItsOwnCause(t *testing.T) {
	for refusal, test := range map[unix.Errno]struct {
		cause   string
		stopped bool
	}{
		unix.EROFS:  {"is read-only", true},
		unix.EIO:    {"is read-only after an error", true},
		unix.ENOSPC: {"no space left", false},
		unix.EDQUOT: {"no space left", false},
		unix.EACCES: {"may not write", false},
		unix.EMFILE: {"too many open files", false},
	} {
		err := Explain("/state", refusal)
		text := err.Error()
		if !errors.Is(err, refusal) || !strings.Contains(text, test.cause) || !strings.Contains(text, "/state") {
			t.Errorf("%v became %q", refusal, text)
		}
		if Stopped(err) != test.stopped {
			t.Errorf("%v: stopped is %v", refusal, !test.stopped)
		}
	}
}

func TestAFolderIsWritableOnlyIfItIsThere(t *testing.T) {
	dir := t.TempDir()
	need.NoError(t, Diagnose(dir))
	if err := Writable(filepath.Join(dir, "absent")); err == nil || !strings.Contains(err.Error(), "is gone") {
		t.Errorf("got %v", err)
	}
}

func TestAFolderHasOneOwnerAtATime(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "state")
	first, err := Lock(dir)
	need.NoError(t, err)
	if _, err := Lock(dir); !errors.Is(err, ErrLocked) {
		t.Errorf("a second Lock gave %v", err)
	}
	need.NoError(t, first.Close())
	second, err := Lock(dir)
	need.NoError(t, err)
	need.NoError(t, second.Close())
}
