package setup

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"testing"

	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/test/need"
)

func TestInitMakesANetworkThatLoads(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	_, err := Init(dir, "wlan7")
	need.NoError(t, err)
	node, _, err := nodeconfig.LoadWithKeys(filepath.Join(dir, "node.toml"))
	need.NoError(t, err)
	sink, _, err := sinkconfig.LoadWithKeys(filepath.Join(dir, "sink.toml"))
	need.NoError(t, err)
	if node.Link.Interface != "wlan7" || node.StateDir == sink.StateDir {
		t.Errorf("the node is on %s, in %s; the sink is in %s", node.Link.Interface, node.StateDir, sink.StateDir)
	}
	for _, name := range []string{"network.key", "sink.key"} {
		if keyfile.Exposed(filepath.Join(dir, name)) {
			t.Errorf("anyone may read %s", name)
		}
	}
}

func TestInitOverwritesNothing(t *testing.T) {
	for name, wantFiles := range map[string]int{"network.key": 1, "sink.key": 1, "sink.toml": 3, "node.toml": 4} {
		dir := t.TempDir()
		path := filepath.Join(dir, name)
		need.NoError(t, os.WriteFile(path, []byte("mine"), 0o600))
		files, err := Init(dir, "wlan0")
		content, _ := os.ReadFile(path)
		left, _ := os.ReadDir(dir)
		if string(content) != "mine" || len(left) != wantFiles || errors.Is(err, fs.ErrExist) != (wantFiles == 1) {
			t.Errorf("%s holds %q, in a folder of %v: %v", name, content, left, err)
		}
		for _, file := range files {
			if file.Kept != (file.Path == path) {
				t.Errorf("beside %s: %+v", name, file)
			}
		}
	}
}
