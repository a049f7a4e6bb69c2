package main

import (
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/test/surface"
)

// A line of `status --watch --json` has every field of `status --json`. The list has only the others.
func TestTheSurfaceOfAWatchOnlyGrows(t *testing.T) {
	const output = "necorpiad status --watch"
	fields := surface.JSON[sight](t, output)
	for _, field := range surface.JSON[nodestatus.Report](t, output) {
		if !slices.Contains(fields, field) {
			t.Errorf("gone or changed: %s", field)
		}
		fields = slices.DeleteFunc(fields, func(other string) bool { return other == field })
	}
	surface.Check(t, "json-watch", fields)
}
