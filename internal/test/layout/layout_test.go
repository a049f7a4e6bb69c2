// Package layout checks that the code of each side stays on its side.
package layout

import (
	"os/exec"
	"slices"
	"strings"
	"testing"
)

const module = "github.com/necorpia/necorpia/"

// The folders of each side.
var (
	node  = []string{"cmd/necorpiad", "daemon/node", "internal/node"}
	sink  = []string{"cmd/necorpia-sink", "daemon/sink", "internal/sink"}
	lab   = []string{"cmd/necorpia-lab", "internal/lab"}
	host  = []string{"cmd/internal", "daemon/internal", "internal/host"}
	core  = []string{"internal/dating", "internal/message", "internal/series", "internal/stsprivate", "internal/text", "nc", "sensing", "sts", "wire"}
	tests = []string{"internal/test"}
)

// Each of these would add megabytes to the memory of every node.
var tooLargeForANode = []string{"database/sql", "net/http", "crypto/tls"}

// dependencies returns, for each package of the module, every package that it
// imports, directly or not. What only its tests import does not count.
func dependencies(t *testing.T) map[string][]string {
	t.Helper()
	list := exec.Command("go", "list", "-deps", "-f", `{{.ImportPath}} {{join .Deps " "}}`, "./...")
	list.Dir = "../../.."
	var complaints strings.Builder
	list.Stderr = &complaints
	output, err := list.Output()
	if err != nil {
		t.Fatalf("go list: %v\n%s", err, &complaints)
	}
	all := make(map[string][]string)
	for line := range strings.Lines(string(output)) {
		if strings.HasPrefix(line, module) {
			paths := strings.Fields(strings.ReplaceAll(line, module, ""))
			all[paths[0]] = paths[1:]
		}
	}
	return all
}

// within reports whether the package is in one of the folders, at any depth.
func within(path string, folders []string) bool {
	return slices.ContainsFunc(folders, func(folder string) bool {
		return path == folder || strings.HasPrefix(path, folder+"/")
	})
}

func TestNoSideImportsAnother(t *testing.T) {
	all := dependencies(t)
	for _, rule := range []struct {
		name      string
		from      []string
		forbidden []string
	}{
		{"the node imports neither the sink nor the lab", node, slices.Concat(sink, lab)},
		{"the sink imports neither the node nor the lab", sink, slices.Concat(node, lab)},
		{"what both daemons share imports neither, nor the lab", host, slices.Concat(node, sink, lab)},
		{"the core imports nothing around it", core, slices.Concat(node, sink, lab, host)},
	} {
		for path, imports := range all {
			for _, imported := range imports {
				if within(path, rule.from) && within(imported, rule.forbidden) {
					t.Errorf("%s, but %s needs %s", rule.name, path, imported)
				}
			}
		}
	}
}

func TestEachDaemonLinksOnlyItsOwnSide(t *testing.T) {
	all := dependencies(t)
	for program, forbidden := range map[string][]string{
		"cmd/necorpiad":     slices.Concat(sink, lab, tests, tooLargeForANode),
		"cmd/necorpia-sink": slices.Concat(node, lab, tests),
	} {
		if !slices.Contains(all[program], "sts") {
			t.Errorf("%s does not link the protocol, so the list is wrong", program)
		}
		for _, linked := range all[program] {
			if within(linked, forbidden) {
				t.Errorf("%s links %s", program, linked)
			}
		}
	}
}

// A package outside every side would escape the rules.
func TestEveryPackageHasASide(t *testing.T) {
	sides := slices.Concat(node, sink, lab, host, core, tests)
	for path := range dependencies(t) {
		if !within(path, sides) {
			t.Errorf("%s belongs to no side; see docs/architecture.md", path)
		}
	}
}
