package export

import (
	"slices"
	"strings"
)

const valuePrefix = "values."

var ownColumns = []string{"id", "time", "time_uncertain", "node", "sensor", "lat", "lon"}

// The places of the position in ownColumns.
const (
	latColumn = 5
	lonColumn = 6
)

// titles is the set of column titles in use, in a format where values stand beside ownColumns.
type titles map[string]bool

// claim returns a title of its own for a value. A name that looks like a prefixed
// one is prefixed too, so that its title does not depend on which came first.
func (t titles) claim(name string) string {
	bare := name
	for strings.HasPrefix(bare, valuePrefix) {
		bare = bare[len(valuePrefix):]
	}
	if slices.Contains(ownColumns, strings.ToLower(bare)) {
		name = valuePrefix + name
	}
	for t[name] { // two names may be spelled out alike
		name = valuePrefix + name
	}
	t[name] = true
	return name
}
