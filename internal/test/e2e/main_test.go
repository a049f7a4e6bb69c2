// Package e2e tests the built programs as their users run them.
package e2e

import (
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/medium"
)

var programs string

func TestMain(m *testing.M) {
	err := medium.Isolate(func(box medium.Sandbox) error {
		dir, err := os.MkdirTemp("", "necorpia-programs-")
		if err != nil {
			return err
		}
		defer os.RemoveAll(dir)
		programs = dir
		build := exec.CommandContext(box.Interrupted, "go", "build", "-buildvcs=false", "-race="+fmt.Sprint(racing()), "-o", dir, "../../../cmd/...")
		if output, err := build.CombinedOutput(); err != nil {
			return fmt.Errorf("%w: %s", err, output)
		}
		if m.Run() != 0 {
			return errors.New("tests failed")
		}
		return nil
	})
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func racing() bool {
	info, _ := debug.ReadBuildInfo()
	return slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"})
}

// result is how a command ended.
type result struct {
	status         int
	stdout, stderr string
}

func capture(command *exec.Cmd, input string, run func() int) result {
	var stdout, stderr strings.Builder
	command.Stdin, command.Stdout, command.Stderr = strings.NewReader(input), &stdout, &stderr
	status := run()
	return result{status, stdout.String(), stderr.String()}
}

// run runs one of the programs outside any mesh.
func run(t *testing.T, input, program string, args ...string) result {
	command := exec.CommandContext(t.Context(), filepath.Join(programs, program), args...)
	return capture(command, input, func() int {
		_ = command.Run()
		return command.ProcessState.ExitCode()
	})
}

// expect checks the exit status, and that the output holds each of the texts.
func (r result) expect(t *testing.T, status int, texts ...string) result {
	t.Helper()
	missing := slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(r.stdout+r.stderr, text) })
	if r.status != status || missing {
		t.Fatalf("want status %d and %q, got %d and:\n%.2000s\n%.2000s", status, texts, r.status, r.stdout, r.stderr)
	}
	return r
}
