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

// A snapshot is the metrics of one status: the lines of each, by its name.
type snapshot map[string][]string

// add takes at most one label, as its name and its value. A name that ends in
// _total is a counter's.
func (s snapshot) add(name, help string, value float64, label ...string) {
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
		series += "{" + label[0] + `="` + labelEscapes.Replace(strings.ToValidUTF8(label[1], "\uFFFD")) + `"}`
	}
	s[name] = append(s[name], series+" "+strconv.FormatFloat(value, 'f', -1, 64))
}

func (s snapshot) write(w io.Writer) {
	for _, name := range slices.Sorted(maps.Keys(s)) {
		fmt.Fprintln(w, strings.Join(s[name], "\n"))
	}
}
