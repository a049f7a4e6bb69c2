package sensor

import (
	"context"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"time"

	"github.com/necorpia/necorpia/internal/node/ingest"
	"github.com/necorpia/necorpia/sensing"
)

const (
	maxOutput = 64 << 10
	// pipeGrace is how long a command's children may keep its output open after it ends.
	pipeGrace = 500 * time.Millisecond
)

func runCommand(ctx context.Context, spec Spec) ([]sensing.Reading, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stdout := &capture{overflow: cancel}
	stderr := &capture{overflow: func() {}}
	command := exec.CommandContext(ctx, spec.Command[0], spec.Command[1:]...)
	command.Dir = spec.Folder
	command.Stdout = stdout
	command.Stderr = stderr
	command.Env = slices.DeleteFunc(os.Environ(), func(variable string) bool {
		return strings.HasPrefix(variable, "NOTIFY_SOCKET=") || strings.HasPrefix(variable, "WATCHDOG_")
	})
	// Its own process group lets a time-out end its children too.
	command.SysProcAttr = &syscall.SysProcAttr{Setpgid: true}
	command.Cancel = func() error { return syscall.Kill(-command.Process.Pid, syscall.SIGKILL) }
	command.WaitDelay = pipeGrace
	removeScratch := lendScratchFolder(command)
	defer removeScratch()
	err := command.Run()
	if errors.Is(err, exec.ErrWaitDelay) {
		_ = command.Cancel()
		err = nil
	}
	if stdout.cut {
		return nil, fmt.Errorf("%s printed more than %d bytes, the limit", spec.Command[0], maxOutput)
	}
	if err != nil {
		complaint := strings.TrimSpace(string(stderr.data))
		complaint = complaint[strings.LastIndexByte(complaint, '\n')+1:]
		if complaint != "" {
			err = fmt.Errorf("%w: %.200q", err, complaint)
		}
		return nil, fmt.Errorf("%s: %w", spec.Command[0], err)
	}
	return ingest.Output(stdout.data, ingest.Options{Zone: spec.Zone, Note: spec.Note}, time.Now())
}

// A capture keeps the first maxOutput bytes.
type capture struct {
	data     []byte
	cut      bool
	overflow func()
}

func (c *capture) Write(p []byte) (int, error) {
	room := maxOutput - len(c.data)
	if len(p) > room {
		c.cut = true
		c.overflow()
	}
	c.data = append(c.data, p[:min(len(p), room)]...)
	return len(p), nil
}
