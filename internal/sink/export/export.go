// Package export writes readings in the formats of other tools, as a stream.
// Text from a node stays text in each.
package export

import (
	"bufio"
	"fmt"
	"io"
	"iter"

	"github.com/necorpia/necorpia/sensing"
)

// Readings can be walked more than once, and end at their first error.
type Readings = iter.Seq2[sensing.Reading, error]

// A History reports whether a sensor has given a number or a boolean under a name,
// in any reading, exported or not.
type History func(sensor, name string) (bool, error)

// Write writes readings as csv, jsonl, influx, senml or geojson. Only influx needs history.
func Write(w io.Writer, format string, readings Readings, history History) error {
	write := map[string]func(*bufio.Writer, Readings) error{
		"csv":     writeCSV,
		"jsonl":   writeJSONLines,
		"influx":  func(out *bufio.Writer, readings Readings) error { return writeInflux(out, readings, history) },
		"senml":   writeSenML,
		"geojson": writeGeoJSON,
	}[format]
	if write == nil {
		return fmt.Errorf("unknown format %q", format)
	}
	out := bufio.NewWriterSize(w, 64<<10)
	if err := write(out, readings); err != nil {
		return err
	}
	return out.Flush()
}

// each stops at the first error of the readings or of f.
func each(readings Readings, f func(sensing.Reading) error) error {
	for r, err := range readings {
		if err == nil {
			err = f(r)
		}
		if err != nil {
			return err
		}
	}
	return nil
}
