// Package release gives tests the project's released versions, from its git history.
package release

import (
	"archive/zip"
	"bytes"
	"os"
	"os/exec"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

// Commits lists every released commit, oldest first. Lines are added, and never removed.
var Commits = []string{
	"a2126d05930582d8af3f21cd7dabbc1a9b625cfa", // datagram, payload, spool, database and key files of version 1
}

// Source returns a folder that holds the files of a released commit until the test ends.
// Where the history does not have that commit, it ends the test through need.Skip.
func Source(t testing.TB, commit string) string {
	t.Helper()
	git := need.Tool(t, "git")
	root := Root(t)
	if exec.Command(git, "-C", root, "cat-file", "-e", commit).Run() != nil {
		need.Skip(t, "needs the git history, back to the released commit "+commit)
	}
	packed := output(t, exec.Command(git, "-C", root, "archive", "--format=zip", commit))
	files, err := zip.NewReader(bytes.NewReader(packed), int64(len(packed)))
	need.NoError(t, err)
	dir := t.TempDir()
	need.NoError(t, os.CopyFS(dir, files))
	return dir
}

// Programs builds the two daemons of a released commit, and returns their folder.
func Programs(t testing.TB, commit string) string {
	t.Helper()
	dir := t.TempDir()
	build := exec.Command("go", "build", "-o", dir, "./cmd/necorpiad", "./cmd/necorpia-sink")
	build.Dir = Source(t, commit)
	build.Env = buildEnvironment()
	output(t, build)
	return dir
}

// buildEnvironment compiles as make does, so that Go's build cache already holds the dependencies.
func buildEnvironment() []string {
	return append(os.Environ(), "CGO_ENABLED=0", "GOFLAGS=-trimpath -buildvcs=false", "GOWORK=off")
}

// Root returns the top folder of the source tree under test.
func Root(t testing.TB) string {
	t.Helper()
	return strings.TrimSpace(string(output(t, exec.Command("go", "list", "-m", "-f", "{{.Dir}}"))))
}

func output(t testing.TB, command *exec.Cmd) []byte {
	t.Helper()
	var complaints strings.Builder
	command.Stderr = &complaints
	text, err := command.Output()
	if err != nil {
		t.Fatalf("%s: %v\n%s", command, err, &complaints)
	}
	return text
}
