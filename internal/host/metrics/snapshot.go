package metrics

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"
)

// Prometheus's text format is written here because its client library, with
// protobuf, would be a fifth of a node's program and 2 MB of its memory.
const contentType = "text/plain; version=0.0.4; charset=utf-8"

var labelEscapes = strings.NewReplacer(`\`, `\\`, `"`, `\"`, "\n", `\n`)

// A Snapshot is the metrics of one status: the lines of each, by its name.
type Snapshot map[string][]string

// Bool returns the value of a gauge that is true or false.
func Bool(b bool) float64 {
	if b {
		return 1
	}
	return 0
}

// Add adds one series. It takes at most one label, as its name and its value. A
// name that ends in _total is a counter's.
func (s Snapshot) Add(name, help string, value float64, label ...string) {
	name = "necorpia_" + name
	if s[name] == nil {
		kind := "gauge"
		if strings.HasSuffix(name, "_total") {
			kind = "counter"
		}
		s[name] = []string{"# HELP " + name + " " + help, "# TYPE " + name + " " + kind}
	}
	series := name
	if len(label) == 2 {
		text := labelEscapes.Replace(strings.ToValidUTF8(label[1], "\uFFFD"))
		series += fmt.Sprintf(`{%s="%s"}`, label[0], text)
	}
	s[name] = append(s[name], series+" "+strconv.FormatFloat(value, 'f', -1, 64))
}

func (s Snapshot) write(w io.Writer) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		fmt.Fprintln(w, strings.Join(s[name], "\n"))
	}
}
