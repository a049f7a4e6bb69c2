// Package configtest gives tests configuration files to load.
package configtest

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
)

// Write saves the text as my.toml in a new folder, and returns its path.
func Write(t testing.TB, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "my.toml")
	need.NoError(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

var commentedSetting = regexp.MustCompile(`(?m)^#([a-z\[])`)

// CheckSample loads a sample as it is shipped, and with every setting uncommented.
func CheckSample[C any](t *testing.T, path string, load func(path string) (C, error)) {
	t.Helper()
	shipped, err := os.ReadFile(path)
	need.NoError(t, err)
	uncommented := commentedSetting.ReplaceAll(shipped, []byte("$1"))
	for _, text := range [][]byte{shipped, uncommented} {
		_, err := load(Write(t, string(text)))
		need.NoError(t, err)
	}
}

// CheckErrors loads each text, and wants an error that holds the given words. No
// error may quote the word "secret", which stands for a password.
func CheckErrors[C any](t *testing.T, load func(path string) (C, error), wanted map[string]string) {
	t.Helper()
	for text, want := range wanted {
		_, err := load(Write(t, text))
		if err == nil || !strings.Contains(err.Error(), want) || strings.Contains(err.Error(), "secret") {
			t.Errorf("%q gives %v, want %s", text, err, want)
		}
	}
}
