package export

import (
	"bufio"
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

// maxRemembered bounds the fields whose type, or whose last time, an export keeps
// track of. Further ones are written as they come.
const maxRemembered = 1 << 18

// A point is a reading in InfluxDB's terms, with names that it takes.
type point struct {
	measurement string
	tags        []series.Tag    // sorted by key
	fields      []sensing.Field // the measured values come first, in their order
}

// pointOf makes the sensor the measurement, and the node one more tag.
func pointOf(r sensing.Reading) point {
	p := point{measurement: influxName(cmp.Or(r.Sensor, "reading"))}
	if p.measurement[0] == '#' { // it would start a comment
		p.measurement = "_" + p.measurement
	}
	if r.Node != "" {
		p.tags = append(p.tags, series.Tag{Key: "node", Value: influxName(r.Node)})
	}
	taken := make(titles)
	tags, measured := series.Split(r)
	for _, tag := range tags {
		if tag.Key == "_field" || tag.Key == "_measurement" { // InfluxDB keeps these for itself
			tag.Key = valuePrefix + tag.Key
		}
		if tag.Value != "" { // an empty tag is the same as none, and is refused
			p.tags = append(p.tags, series.Tag{Key: taken.claim(influxName(tag.Key)), Value: influxName(tag.Value)})
		}
	}
	slices.SortFunc(p.tags, func(a, b series.Tag) int { return strings.Compare(a.Key, b.Key) })
	for _, field := range measured {
		if text, isText := field.Value.(string); isText {
			field.Value = printable.Text(text)
		}
		p.fields = append(p.fields, sensing.Field{Name: taken.claim(influxName(field.Name)), Value: field.Value})
	}
	if r.Position != nil {
		p.fields = append(p.fields, sensing.Field{Name: "lat", Value: r.Position.Lat})
		p.fields = append(p.fields, sensing.Field{Name: "lon", Value: r.Position.Lon})
	}
	if r.Uncertain {
		p.fields = append(p.fields, sensing.Field{Name: "time_uncertain", Value: true})
	}
	return p
}

// influxName avoids what a name cannot hold: control characters, and backslashes,
// which have no escape.
func influxName(text string) string { return strings.ReplaceAll(printable.Text(text), `\`, "＼") }

// writeInflux writes so that InfluxDB keeps every value. That takes a first pass.
func writeInflux(out *bufio.Writer, readings Readings, history History) error {
	types := make(fieldTypes)
	err := each(readings, func(r sensing.Reading) error { return types.add(r, history) })
	if err != nil {
		return err
	}
	var line lineprotocol.Encoder
	var times pointTimes
	return each(readings, func(r sensing.Reading) error {
		p := pointOf(r)
		types.separate(p)
		line.Reset()
		line.StartLine(p.measurement)
		for _, tag := range p.tags {
			line.AddTag(tag.Key, tag.Value)
		}
		for _, field := range p.fields {
			line.AddField(field.Name, lineprotocol.MustNewValue(field.Value))
		}
		line.EndLine(times.unused(p, r.Time))
		if line.Err() != nil {
			return fmt.Errorf("reading %v: %w; leave it out with --from or --to", r.ID, line.Err())
		}
		_, err := out.Write(line.Bytes())
		return err
	})
}

// A fieldType is one of InfluxDB's. Every number that a float holds is a float.
type fieldType int

const (
	floatField fieldType = iota
	integerField
	booleanField
	textField
)

var typeSuffixes = [...]string{integerField: "_integer", booleanField: "_boolean", textField: "_text"}

func typeOf(value any) fieldType {
	switch value.(type) {
	case float64:
		return floatField
	case int64:
		return integerField
	case bool:
		return booleanField
	}
	return textField
}

type fieldKey struct{ measurement, field string }

// fieldTypes gives each field of a measurement one type, as InfluxDB demands: the
// lowest that any of its values has.
type fieldTypes map[fieldKey]fieldType

// add takes a reading's types. Text also yields to the values that history knows, or
// an hour in which a sensor said only "error" would not load after the hour before.
func (t fieldTypes) add(r sensing.Reading, history History) error {
	p := pointOf(r)
	_, measured := series.Split(r)
	for i, field := range p.fields {
		key := fieldKey{measurement: p.measurement, field: field.Name}
		own := typeOf(field.Value)
		if before, known := t[key]; known {
			t[key] = min(before, own)
			continue
		}
		if len(t) >= maxRemembered {
			continue
		}
		t[key] = own
		if own != textField {
			continue
		}
		hasOtherType, err := history(r.Sensor, measured[i].Name)
		if err != nil {
			return err
		}
		if hasOtherType {
			t[key] = booleanField // the highest that the other values can have
		}
	}
	return nil
}

// separate moves each value of another type to a field that no reading uses.
func (t fieldTypes) separate(p point) {
	for i, field := range p.fields {
		own := typeOf(field.Value)
		key := fieldKey{measurement: p.measurement, field: field.Name}
		if kept, known := t[key]; !known || kept == own {
			continue
		}
		for used := true; used; {
			key.field += typeSuffixes[own]
			_, used = t[key]
		}
		p.fields[i].Name = key.field
	}
}

// pointTimes keeps a point from overwriting another of the same series and millisecond.
// It needs the points in the order of time.
type pointTimes struct {
	at   time.Time
	free map[string]time.Duration // by series and field: the first offset from at that is unused
}

// unused returns at, or the first nanosecond after it at which p overwrites nothing.
func (t *pointTimes) unused(p point, at time.Time) time.Time {
	if t.free == nil || !at.Equal(t.at) || len(t.free) >= maxRemembered {
		t.at = at
		t.free = make(map[string]time.Duration)
	}
	// No name holds a line break.
	seriesKey := p.measurement + "\n"
	for _, tag := range p.tags {
		seriesKey += tag.Key + "\n" + tag.Value + "\n"
	}
	var offset time.Duration
	for _, field := range p.fields {
		offset = max(offset, t.free[seriesKey+field.Name])
	}
	for _, field := range p.fields {
		t.free[seriesKey+field.Name] = offset + time.Nanosecond
	}
	return at.Add(offset)
}
