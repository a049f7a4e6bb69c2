package main

import (
	"testing"

	"github.com/necorpia/necorpia/internal/test/surface"
)

func TestTheSurfaceOfARecordedBenchOnlyGrows(t *testing.T) {
	surface.Check(t, "json-recorded", surface.JSON[[]recordedResult](t, "necorpia-lab bench --recorded"))
}
