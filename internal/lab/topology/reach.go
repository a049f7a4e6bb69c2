package topology

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// CheckReach fails if no node has a two-way path to any of the sinks. It points out
// names that differ only in case, the likeliest cause in a typed file.
func (l *Links) CheckReach(sinks []int) error {
	if len(sinks) >= len(l.Names) {
		return nil
	}
	for _, sink := range sinks {
		for node, route := range l.Routes(sink) {
			if route.Reaches() && !slices.Contains(sinks, node) {
				return nil
			}
		}
	}
	const cause = "no node reaches the sink, which takes a link in both directions"
	spellings := make(map[string]string)
	for _, name := range l.Names {
		other, seen := spellings[strings.ToLower(name)]
		if seen {
			return fmt.Errorf("%s; %q and %q differ in case, and so are two nodes", cause, other, name)
		}
		spellings[strings.ToLower(name)] = name
	}
	return errors.New(cause)
}
