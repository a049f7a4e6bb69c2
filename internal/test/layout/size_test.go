package layout

import (
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
)

// One function that finds methods by reflection, as text/template and kong's Parse do,
// makes the linker keep all exported methods. That is over 1 MB of a node's memory.
func TestTheLinkerMayDropANodesUnusedMethods(t *testing.T) {
	build := exec.Command("go", "build", "-ldflags=-s -dumpdep", "-o", filepath.Join(t.TempDir(), "necorpiad"), module+"cmd/necorpiad")
	output, err := build.CombinedOutput()
	if err != nil || !strings.Contains(string(output), "main.main") {
		t.Fatalf("the linker listed no dependencies: %v\n%.1000s", err, output)
	}
	for line := range strings.Lines(string(output)) {
		if strings.Contains(line, "<ReflectMethod>") {
			t.Fatalf("necorpiad finds methods by reflection: %s", line)
		}
	}
}
