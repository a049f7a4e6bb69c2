package export

import (
	"bufio"
	"cmp"
	"fmt"
	"strings"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

// writeInflux makes the sensor the measurement and the node a tag. Every number
// that a float holds is a float, so that a field keeps one type.
func writeInflux(out *bufio.Writer, readings Readings) error {
	var line lineprotocol.Encoder
	taken := make(titles)
	return each(readings, func(r sensing.Reading) error {
		line.Reset()
		clear(taken)
		measurement := influxName(cmp.Or(r.Sensor, "reading"))
		if measurement[0] == '#' { // it would start a comment
			measurement = "_" + measurement
		}
		line.StartLine(measurement)
		if r.Node != "" {
			line.AddTag("node", influxName(r.Node))
		}
		for _, field := range r.Values {
			if text, isText := field.Value.(string); isText {
				field.Value = printable.Text(text)
			}
			line.AddField(taken.claim(influxName(field.Name)), lineprotocol.MustNewValue(field.Value))
		}
		if r.Position != nil {
			line.AddField("lat", lineprotocol.MustNewValue(r.Position.Lat))
			line.AddField("lon", lineprotocol.MustNewValue(r.Position.Lon))
		}
		if r.Uncertain {
			line.AddField("time_uncertain", lineprotocol.BoolValue(true))
		}
		line.EndLine(r.Time)
		if line.Err() != nil {
			return fmt.Errorf("reading %v: %w; leave it out with --from or --to", r.ID, line.Err())
		}
		_, err := out.Write(line.Bytes())
		return err
	})
}

// influxName avoids what a name cannot hold: control characters, and backslashes,
// which have no escape.
func influxName(text string) string { return strings.ReplaceAll(printable.Text(text), `\`, "＼") }
