package ingest

import (
	"bytes"
	"io"
	"testing"
	"testing/synctest"
	"time"
)

func FuzzRead(f *testing.F) {
	formats := []Format{Auto, JSONLines, CSV, Influx, Pairs}
	for _, c := range goldenCases(f) {
		f.Add(c.input, uint8(0))
	}
	for i := range formats {
		f.Add([]byte(cleanCSV+cleanOut+"m,t=x a=1i 5\n"), uint8(i))
	}
	f.Fuzz(func(t *testing.T, input []byte, choice uint8) {
		options := Options{Format: formats[int(choice)%len(formats)]}
		sampled, _ := Output(input, options, time.Now())
		for _, r := range append(sampled, readingsOf(bytes.NewReader(input), options)...) {
			line, err := r.MarshalJSON()
			if err == nil {
				err = r.UnmarshalJSON(line)
			}
			if err != nil {
				t.Fatalf("an accepted reading cannot reach the node: %v", err)
			}
		}
		synctest.Test(t, func(t *testing.T) {
			file := listValues(readingsOf(bytes.NewReader(input), options))
			pipe := listValues(readingsOf(io.MultiReader(bytes.NewReader(input)), options))
			if file != pipe {
				t.Fatalf("a file gives:\n%sand a pipe:\n%s", file, pipe)
			}
		})
		live(t, options, splitAfterLines(input)...)
	})
}

func splitAfterLines(input []byte) (bursts []string) {
	for line := range bytes.Lines(input) {
		bursts = append(bursts, string(line))
	}
	return bursts
}
