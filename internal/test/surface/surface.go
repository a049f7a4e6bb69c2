// Package surface compares what the code offers with what users may rely on.
//
// The list is internal/test/e2e/testdata/surface.txt. Each line starts with the name of a
// group, and each group is checked by one test. Released lines never change.
package surface

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/internal/test/release"
)

// List is the path of the list, from the top of the source tree.
const List = "internal/test/e2e/testdata/surface.txt"

// Check fails the test unless the group's lines in the list are exactly the items.
func Check(t testing.TB, group string, items []string) {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(release.Root(t), List))
	need.NoError(t, err)
	for _, complaint := range differences(string(text), group, items) {
		t.Errorf("%s: %s", List, complaint)
	}
}

func differences(list, group string, items []string) (complaints []string) {
	var promised []string
	for line := range strings.SplitSeq(list, "\n") {
		item, inGroup := strings.CutPrefix(line, group+" ")
		if !inGroup {
			continue
		}
		promised = append(promised, item)
		if !slices.Contains(items, item) {
			complaints = append(complaints, "gone or changed: "+line)
		}
	}
	for _, item := range slices.Compact(slices.Sorted(slices.Values(items))) {
		if !slices.Contains(promised, item) {
			complaints = append(complaints, "new, so list it or hide it: "+group+" "+item)
		}
	}
	return complaints
}
