// Package setup writes a new network's keys and first configurations. It never
// overwrites a file.
package setup

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"

	"github.com/necorpia/necorpia/internal/host/keyfile"
)

const configMode = 0o644

const nodeConfig = `# A NeCoRPIA node. Relative paths start at this file's folder.
# Every key is described in configuration.md and in the package's own node.toml.

#name = "shed" # left out: the host name and a mark of the hardware
interface = %q
key_file = "network.key"
state_dir = %q
`

const sinkConfig = `# A NeCoRPIA sink. Relative paths start at this file's folder.
# Every key is described in configuration.md and in the package's own sink.toml.

interface = %q
key_file = "network.key"
signing_key_file = "sink.key"
state_dir = %q
slot = "10s"
forwarding = "coded"

[http]
listen = "127.0.0.1:8620"
`

// File is one of a network's files.
type File struct {
	Path string
	Kept bool // it was there already
}

// Init writes network.key, sink.key, sink.toml and node.toml into dir. It keeps a
// configuration that is there, and refuses a folder that holds a key. Beside a
// sink.toml that is there, as after installing the package, it writes no node.toml:
// the node's package brings its own. After an error, it has written nothing.
func Init(dir, iface string) ([]File, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	nodeState, sinkState := "node-state", "sink-state"
	if absolute, _ := filepath.Abs(dir); strings.HasPrefix(absolute, "/etc/") {
		nodeState, sinkState = "/var/lib/necorpiad", "/var/lib/necorpia-sink"
	}
	signer := keyfile.NewSigning()
	var files []File
	for _, want := range []struct {
		name    string
		content []byte
		mode    fs.FileMode
	}{
		{"network.key", keyfile.FormatNetwork(keyfile.NewNetwork(signer)), keyfile.Mode},
		{"sink.key", keyfile.FormatSigning(signer), keyfile.Mode},
		{"sink.toml", fmt.Appendf(nil, sinkConfig, iface, sinkState), configMode},
		{"node.toml", fmt.Appendf(nil, nodeConfig, iface, nodeState), configMode},
	} {
		file := File{Path: filepath.Join(dir, want.name)}
		err := Create(file.Path, want.content, want.mode)
		if file.Kept = errors.Is(err, fs.ErrExist) && want.mode == configMode; err != nil && !file.Kept {
			return nil, errors.Join(err, removeWritten(files))
		}
		files = append(files, file)
		if file.Kept {
			break
		}
	}
	return files, nil
}

func removeWritten(files []File) (err error) {
	for _, file := range files {
		if !file.Kept {
			err = errors.Join(err, os.Remove(file.Path))
		}
	}
	return err
}

// Create durably writes a file that does not exist yet.
func Create(path string, content []byte, mode fs.FileMode) error {
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_CREATE|os.O_EXCL, mode)
	if errors.Is(err, fs.ErrExist) {
		return fmt.Errorf("%s: %w, and is never overwritten; choose another place", path, fs.ErrExist)
	}
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Sync(), file.Close()); err != nil {
		return errors.Join(err, os.Remove(path))
	}
	folder, err := os.Open(filepath.Dir(path))
	if err != nil {
		return err
	}
	return errors.Join(folder.Sync(), folder.Close())
}
