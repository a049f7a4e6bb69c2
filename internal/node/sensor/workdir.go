package sensor

import (
	"cmp"
	"os"
	"os/exec"

	"golang.org/x/sys/unix"
)

// lgpioFolder names the variable that tells lgpio, and so gpiozero, where to make its pipes.
// Without it they go in the working folder, and "import lgpio" fails if that is read-only.
const lgpioFolder = "LG_WD"

// lendScratchFolder gives a command whose own folder is read-only another one for lgpio. Each
// run has its own, since all processes give their pipes the same names. The result removes it.
func lendScratchFolder(command *exec.Cmd) (remove func()) {
	if os.Getenv(lgpioFolder) != "" || unix.Access(cmp.Or(command.Dir, "."), unix.W_OK) == nil {
		return func() {}
	}
	scratch, err := os.MkdirTemp("", "necorpia-sensor-")
	if err != nil {
		return func() {} // most commands need none, and the others say what they lack
	}
	command.Env = append(command.Environ(), lgpioFolder+"="+scratch)
	return func() { _ = os.RemoveAll(scratch) }
}
