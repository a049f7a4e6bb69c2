package e2e

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
)

// testdata/v1 is an installation of the first release: keys, configurations, a
// database with one reading and a spool with another. It never changes.
func TestWhatTheFirstReleaseStoredStillOpens(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	for node, program := range []string{"sink", "node"} {
		dir := m.Path(node, "")
		need.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
		text, err := os.ReadFile(filepath.Join(dir, program+".toml"))
		need.NoError(t, err)
		// Only what ties it to a machine is changed.
		local := strings.NewReplacer("mesh0", m.Interface(node), ":8620", ":0", program+"-state", "state").Replace(string(text))
		need.NoError(t, os.WriteFile(m.Path(node, "config.toml"), []byte(local), 0o600))
		need.NoError(t, os.Rename(filepath.Join(dir, program+"-state"), m.Path(node, "state")))
	}
	m.started().drain()
	want, err := os.ReadFile("testdata/v1.jsonl")
	need.NoError(t, err)
	if got := m.in(0, "", "necorpia-sink", "export", "--format", "jsonl").stdout; got != string(want) {
		t.Errorf("the export is:\n%s", got)
	}
}

// Between them these files set every key of the first release.
func TestEveryKeyOfTheFirstReleaseIsStillTaken(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	need.NoError(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	writeCertificate(t, filepath.Join(dir, "any.pem"))
	for pattern, program := range map[string]string{"node-*.toml": "necorpiad", "sink-*.toml": "necorpia-sink"} {
		files, _ := filepath.Glob(filepath.Join(dir, pattern))
		if len(files) == 0 {
			t.Errorf("there is no %s", pattern)
		}
		for _, file := range files {
			run(t, "", program, "check", "--config", file).expect(t, 0, "ok")
		}
	}
}

// writeCertificate writes one that signs itself, and its key.
func writeCertificate(t *testing.T, path string) {
	public, private, _ := ed25519.GenerateKey(nil)
	certificate, err := x509.CreateCertificate(rand.Reader, &x509.Certificate{}, &x509.Certificate{}, public, private)
	key, keyErr := x509.MarshalPKCS8PrivateKey(private)
	text := append(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate}), pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})...)
	need.NoError(t, errors.Join(err, keyErr, os.WriteFile(path, text, 0o600)))
}

func TestDoctorShowsDatagramsOfANewerVersion(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0)).needNamespaces().started()
	m.deliver(1)
	_, err := m.groupSocket(0).Write([]byte("NC\x02 whatever a later release puts here"))
	need.NoError(t, err)
	need.Eventually(t, "it is counted", func() bool { return m.node(1).Counters.NewerVersion == 1 })
	m.in(1, "", "necorpiad", "doctor").expect(t, 0, "newer version of the protocol", "upgrade necorpiad")
	m.deliver(1)
}
