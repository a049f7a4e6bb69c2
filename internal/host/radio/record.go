package radio

import (
	"bytes"
	"encoding/json"
	"net/url"
	"os"
	"path/filepath"

	"golang.org/x/sys/unix"
)

// recordFolder is emptied when the machine starts. Only root writes there.
const recordFolder = "/run/necorpia-radio"

// A record is what the programs on one machine tell each other about one interface: the
// commands up and down, each daemon's keeper, and the daemons. It is the start of some
// files' paths. Writing it may fail, as for a user who is not root: joining works without it.
type record string

func recordOf(iface string) record {
	return record(filepath.Join(recordFolder, url.PathEscape(iface)))
}

// An intent is what was last asked of a radio.
type intent string

const (
	untouched intent = ""
	claimed   intent = "up"
	givenBack intent = "down"
)

func (r record) intent() intent { return intent(r.read(".intent")) }

func (r record) setIntent(i intent) { r.write(".intent", []byte(i)) }

// Trouble returns what a running keeper last found wrong with the interface, or nil.
// It needs no privilege.
func Trouble(iface string) *Fault { return recordOf(iface).trouble() }

func (r record) trouble() *Fault {
	var fault *Fault
	if json.Unmarshal(r.read(".trouble"), &fault) != nil {
		return nil
	}
	return fault
}

func (r record) setTrouble(fault *Fault) {
	content, _ := json.Marshal(fault) // two strings cannot fail
	r.write(".trouble", content)
}

// lock waits until no other program is changing the radio.
func (r record) lock() (unlock func()) {
	r.makeFolder()
	file, err := os.OpenFile(string(r)+".lock", os.O_CREATE|os.O_RDWR, 0o600)
	if err != nil {
		return func() {}
	}
	_ = unix.Flock(int(file.Fd()), unix.LOCK_EX)
	return func() { _ = file.Close() }
}

func (r record) read(suffix string) []byte {
	content, _ := os.ReadFile(string(r) + suffix)
	return content
}

// write replaces a file whole, so that a reader never sees half of it.
func (r record) write(suffix string, content []byte) {
	if bytes.Equal(r.read(suffix), content) {
		return
	}
	r.makeFolder()
	path := string(r) + suffix
	if os.WriteFile(path+".new", content, 0o644) == nil && os.Chmod(path+".new", 0o644) == nil {
		_ = os.Rename(path+".new", path)
	}
}

// makeFolder makes a folder that the daemons can read, whatever the umask.
func (r record) makeFolder() {
	folder := filepath.Dir(string(r))
	if os.Mkdir(folder, 0o755) == nil {
		_ = os.Chmod(folder, 0o755)
	}
}
