package medium

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// stopGrace is how long a process may take to leave before it is killed.
const stopGrace = 5 * time.Second

// Process is a program running in a node.
type Process struct {
	command *exec.Cmd
	done    chan struct{}
}

// Start runs command in the node, in a process group of its own. The process
// is killed when this program ends, however that happens.
func (m *Medium) Start(node int, command *exec.Cmd) (*Process, error) {
	command.SysProcAttr = &syscall.SysProcAttr{Setsid: true, Pdeathsig: syscall.SIGKILL}
	if err := m.Do(node, command.Start); err != nil {
		return nil, err
	}
	p := &Process{command: command, done: make(chan struct{})}
	go func() {
		_ = command.Wait() // Wait reports the outcome
		close(p.done)
	}()
	return p, nil
}

// StartLogged is Start with the program's output added to the file at logPath.
func (m *Medium) StartLogged(node int, logPath, program string, args ...string) (*Process, error) {
	log, err := os.OpenFile(logPath, os.O_WRONLY|os.O_CREATE|os.O_APPEND, 0o600)
	if err != nil {
		return nil, err
	}
	defer log.Close()
	command := exec.Command(program, args...)
	command.Stdout = log
	command.Stderr = log
	// Whatever supervises this program is no concern of its nodes.
	command.Env = append(os.Environ(), "NOTIFY_SOCKET=", "JOURNAL_STREAM=")
	return m.Start(node, command)
}

// Running reports whether the process has yet to end.
func (p *Process) Running() bool {
	select {
	case <-p.done:
		return false
	default:
		return true
	}
}

// Wait waits for the end and returns the exit status, as a shell would give it.
func (p *Process) Wait() int {
	<-p.done
	return exitStatus(p.command.ProcessState)
}

func exitStatus(state *os.ProcessState) int {
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return 128 + int(status.Signal())
	}
	return state.ExitCode()
}

// Signal sends a signal to the process and its group, unless it has ended.
func (p *Process) Signal(signal syscall.Signal) {
	if p.Running() {
		_ = syscall.Kill(-p.command.Process.Pid, signal)
	}
}

// Kill ends the process with no warning, and waits.
func (p *Process) Kill() {
	p.Signal(syscall.SIGKILL)
	<-p.done
}

// Stop asks the process to end, kills it if it lingers, and waits.
func (p *Process) Stop() {
	p.Signal(syscall.SIGTERM)
	select {
	case <-p.done:
	case <-time.After(stopGrace):
		p.Kill()
	}
}

// PeakMemory returns the most bytes that the process has had resident, or 0 if
// it has ended.
func (p *Process) PeakMemory() int64 {
	// The pid that /proc knows may not be ours, which is of our own namespace.
	pid := int64(p.command.Process.Pid)
	if fd, err := unix.PidfdOpen(int(pid), 0); err == nil {
		pid = procField(fmt.Sprint("/proc/self/fdinfo/", fd), "Pid")
		_ = unix.Close(fd)
	}
	if !p.Running() {
		return 0
	}
	return 1024 * procField(fmt.Sprintf("/proc/%d/status", pid), "VmHWM")
}

func procField(path, name string) (value int64) {
	content, _ := os.ReadFile(path)
	_, rest, _ := strings.Cut(string(content), "\n"+name+":")
	_, _ = fmt.Sscan(rest, &value)
	return value
}
