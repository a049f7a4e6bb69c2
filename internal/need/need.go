// Package need lets a test say what it needs beyond Go. On a user's machine a
// missing need skips the test with the reason; in CI it fails the test.
package need

import (
	"fmt"
	"os"
	"os/exec"
	"testing"
)

// Skip ends the test for the given reason: as a skip, or in CI as a failure.
func Skip(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatalf("cannot skip in CI: %s", reason)
	}
	// make test lists the skips from this file.
	if list, err := os.OpenFile(os.Getenv("NECORPIA_SKIPS"), os.O_WRONLY|os.O_APPEND, 0); err == nil {
		fmt.Fprintf(list, "  %s: %s\n", t.Name(), reason)
		list.Close()
	}
	t.Skip(reason)
}

// Tool returns the path of the named program, or ends the test through Skip.
func Tool(t testing.TB, name string) string {
	t.Helper()
	for _, candidate := range []string{name, "/usr/sbin/" + name} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path
		}
	}
	Skip(t, "needs "+name+", which is not installed")
	return ""
}
