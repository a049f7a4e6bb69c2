package medium

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"os/signal"
	"path/filepath"
	"strings"
	"syscall"

	"golang.org/x/sys/unix"
)

const (
	// scratchVariable marks the second run of the program, and names its folder.
	scratchVariable = "NECORPIA_LAB_SCRATCH"
	// lifeline is the second run's end of a pipe that the first holds open.
	lifeline = 3
	// privateFolder is covered with a tmpfs that only the second run can see.
	privateFolder = "/dev/shm"
)

// Sandbox is what Isolate hands to the work that it runs.
type Sandbox struct {
	// Interrupted ends at the first Ctrl-C or SIGTERM: finish up and report.
	Interrupted context.Context
	// Aborted ends at the second, or when the program is killed: leave at once.
	Aborted context.Context
	// Dir is an empty folder that is removed afterwards.
	Dir string
}

// Isolate starts this program again, with the same arguments, and exits as that
// second run does. There, Isolate calls work and returns its error.
//
// Where the system allows, the second run has its own user, process and mount
// namespaces. They let it call New without being root, and the kernel removes
// its processes, networks and files however it ends.
func Isolate(work func(Sandbox) error) error {
	if dir := os.Getenv(scratchVariable); dir != "" {
		return runInside(dir, work)
	}
	status, err := supervise()
	if err == nil {
		os.Exit(status)
	}
	return err
}

// isolations lists ways to start the second run, best first.
func isolations() []*syscall.SysProcAttr {
	asRoot := &syscall.SysProcAttr{Setsid: true, Cloneflags: syscall.CLONE_NEWPID, Unshareflags: syscall.CLONE_NEWNS}
	asUser := *asRoot
	asUser.Cloneflags |= syscall.CLONE_NEWUSER
	asUser.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
	asUser.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	return []*syscall.SysProcAttr{asRoot, &asUser, {Setsid: true}}
}

func supervise() (status int, err error) {
	program, err := os.Executable()
	if err != nil {
		return 0, err
	}
	theirs, ours, err := os.Pipe()
	if err != nil {
		return 0, err
	}
	defer ours.Close()
	dir := filepath.Join(os.TempDir(), "necorpia-lab-"+strings.ToLower(rand.Text()[:8]))
	signals := make(chan os.Signal, 2)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
	var inner *exec.Cmd
	for _, isolation := range isolations() {
		inner = exec.Command(program, os.Args[1:]...)
		inner.Env = append(os.Environ(), scratchVariable+"="+dir)
		inner.Stdout = os.Stdout
		inner.Stderr = os.Stderr
		inner.ExtraFiles = []*os.File{theirs}
		inner.SysProcAttr = isolation
		err = inner.Start()
		if err == nil {
			break
		}
	}
	if err != nil {
		return 0, fmt.Errorf("starting %s again: %w", program, err)
	}
	go func() {
		for range signals {
			_, _ = ours.Write([]byte{0})
		}
	}()
	_ = inner.Wait() // the exit status tells the outcome
	return exitStatus(inner.ProcessState), os.RemoveAll(dir)
}

func runInside(dir string, work func(Sandbox) error) error {
	syscall.CloseOnExec(lifeline)
	if err := os.Unsetenv(scratchVariable); err != nil {
		return err
	}
	aborted, abort := signal.NotifyContext(context.Background(), syscall.SIGHUP)
	defer abort()
	interrupted, interrupt := signal.NotifyContext(aborted, os.Interrupt, syscall.SIGTERM)
	defer interrupt()
	// A closed standard output must not end us before we have tidied up.
	signal.Notify(make(chan os.Signal, 1), syscall.SIGPIPE)
	go func() {
		// Each signal to the first run is a byte, and its death is the end of file.
		supervisor := os.NewFile(lifeline, "lifeline")
		for _, cancel := range []context.CancelFunc{interrupt, abort} {
			if _, err := io.ReadFull(supervisor, make([]byte, 1)); err != nil {
				abort()
			}
			cancel()
		}
	}()
	if mountPrivately() {
		dir = filepath.Join(privateFolder, "necorpia-lab")
	}
	if err := os.Mkdir(dir, 0o700); err != nil {
		return err
	}
	err := work(Sandbox{Interrupted: interrupted, Aborted: aborted, Dir: dir})
	return errors.Join(err, os.RemoveAll(dir))
}

// mountPrivately reports whether privateFolder is now ours alone.
func mountPrivately() bool {
	if os.Getpid() != 1 {
		return false // no namespaces
	}
	program, err := os.Executable()
	const flags = unix.MS_NOSUID | unix.MS_NODEV
	_ = unix.Mount("proc", "/proc", "proc", flags|unix.MS_NOEXEC, "") // so that ps and kill agree
	inUse := strings.HasPrefix(program, privateFolder) || strings.HasPrefix(os.TempDir(), privateFolder)
	return err == nil && !inUse && unix.Mount("tmpfs", privateFolder, "tmpfs", flags, "mode=1777") == nil
}
