package tomlfile

import (
	"path/filepath"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
)

type sample struct {
	period time.Duration
	file   string
	size   int64
}

func load(path string) (sample, error) {
	top, err := Open(path)
	if err != nil {
		return sample{}, err
	}
	top.Require("period", `"1m"`)
	s := sample{
		period: top.Duration("period", 0, time.Second, 30*Day),
		file:   top.Path("file", "default.txt"),
		size:   top.Section("disk").Size("size", 1<<10, 1<<10, 1<<30),
	}
	return s, top.Finish()
}

func TestValuesComeWithTheirUnitsAndPathsStartAtTheFile(t *testing.T) {
	path := configtest.Write(t, "\ufeffperiod = \"1.5d\"\r\n[disk]\r\nsize = \"2 MiB\"\r\n")
	want := sample{period: 36 * time.Hour, file: filepath.Join(filepath.Dir(path), "default.txt"), size: 2 << 20}
	if got, err := load(path); err != nil || got != want {
		t.Errorf("got %+v, %v, want %+v", got, err, want)
	}
}

func TestErrorsNameTheLineTheKeyAndTheRemedy(t *testing.T) {
	configtest.CheckErrors(t, load, map[string]string{
		"":                          `my.toml: period: missing; add a line such as period = "1m"`,
		"# a remark\n\nperiod = 10": "my.toml:3: period: must be a duration with its unit",
		`period = "31d"`:            `"31d" is out of range; use "1s" to "30d"`,
		`perod = "1m"`:              "my.toml:1: perod: unknown key; did you mean period?",
		"[disk]\nperiod = \"1m\"":   "my.toml:2: disk.period: unknown key; move it above",
		`size = "1MB"`:              "move it into the section disk",
		"[disk]\nsize = \"1,5MB\"":  "is not a size with its unit",
		"file = “a”":                "use straight quotes",
	})
}
