package e2e

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/BurntSushi/toml"

	"github.com/necorpia/necorpia/internal/host/config/configtest"
	"github.com/necorpia/necorpia/internal/node/nodeconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/surface"
)

// strayKey is like no real key, so its error lists all those that its table takes.
const strayKey = "zzzzzzzzzzzzzzzzzzzzzzzz"

func TestTheSurfaceOfConfigurationOnlyGrows(t *testing.T) {
	t.Parallel()
	surface.Check(t, "key", slices.Concat(
		configKeys(t, "node", nodeconfig.Load),
		configKeys(t, "sink", sinkconfig.Load),
	))
}

// configKeys returns every key that a daemon takes, by asking about each table in the frozen
// configurations. Those must set every key, so no new table can escape the question.
func configKeys[C any](t *testing.T, daemon string, load func(path string) (C, error)) (items []string) {
	files, err := filepath.Glob("testdata/v*/" + daemon + "*.toml")
	need.NoError(t, err)
	taken := make(map[string]bool)
	set := make(map[string]bool)
	for _, file := range files {
		_, err := load(file)
		need.NoError(t, err)
		var top map[string]any
		_, err = toml.DecodeFile(file, &top)
		need.NoError(t, err)
		eachTable("", top, func(prefix string, table map[string]any) {
			for key := range table {
				set[prefix+key] = true
			}
			for _, key := range keysOffered(t, top, table, load) {
				taken[prefix+key] = true
			}
		})
	}
	for key := range taken {
		if !set[key] {
			t.Errorf("no %s*.toml in testdata sets %s; add it to a file of the coming release", daemon, key)
		}
		items = append(items, daemon+".toml "+key)
	}
	return items
}

// keysOffered loads top with a stray key in one of its tables, and returns the keys that
// the error offers instead. There are none in a table whose keys the user chooses.
func keysOffered[C any](t *testing.T, top, table map[string]any, load func(path string) (C, error)) []string {
	table[strayKey] = "text"
	text, err := toml.Marshal(top)
	delete(table, strayKey)
	need.NoError(t, err)
	_, refusal := load(configtest.Write(t, string(text)))
	if refusal == nil {
		return nil
	}
	_, offered, found := strings.Cut(refusal.Error(), "use one of ")
	if !found {
		t.Fatalf("the error lists no keys: %v", refusal)
	}
	return strings.Split(offered, ", ")
}

// eachTable visits every table in a decoded value, with the start of its keys' dotted names.
func eachTable(prefix string, value any, visit func(prefix string, table map[string]any)) {
	switch value := value.(type) {
	case map[string]any:
		visit(prefix, value)
		for key, member := range value {
			eachTable(prefix+key+".", member, visit)
		}
	case []map[string]any:
		for _, table := range value {
			eachTable(prefix, table, visit)
		}
	case []any:
		for _, element := range value {
			eachTable(prefix, element, visit)
		}
	}
}
