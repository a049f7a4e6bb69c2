package ingest

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// A dialect writes random readings in a random way, all drawn from one seed.
type dialect struct {
	*rand.Rand
	// released keeps to the ways of writing that the first release could read.
	released bool

	readings []sensing.Reading
	names    []string // a reading that lacks one has no value there
	timeName string
	stamp    func(time.Time) string
	missing  string
	unit     string
}

func newDialect(seed uint64, released bool) *dialect {
	d := &dialect{Rand: rand.New(rand.NewPCG(seed, 0)), released: released}
	others := []string{"rh", "pressure", "co2", "door", "note"}
	d.Shuffle(len(others), func(i, j int) { others[i], others[j] = others[j], others[i] })
	d.names = append([]string{"temp"}, others[:1+d.IntN(len(others))]...)
	d.timeName = d.pick("time", "Time", "|", "timestamp", "DateTime", "ts", "created_at")
	d.missing = d.pick("nan", "NaN", "|", "inf", "-Infinity", "NAN")
	d.unit = d.pick("", "|", "°C", "'C", "%")
	d.stamp = d.drawStamp()
	// The last day is past the twelfth, which settles the order of day and month.
	count := 2 + d.IntN(12)
	last := time.Date(2026, time.Month(1+d.IntN(12)), 13+d.IntN(15), 12, d.IntN(60), d.IntN(60), 0, time.UTC)
	for i := range count {
		r := sensing.Reading{Time: last.Add(time.Duration(i+1-count) * 17 * time.Hour)}
		for _, name := range d.names {
			if name == "temp" || name == "note" || d.IntN(6) > 0 {
				r.Values = append(r.Values, sensing.Field{Name: name, Value: d.drawValue(name)})
			}
		}
		d.readings = append(d.readings, r)
	}
	return d
}

// pick draws a choice. Those after a bar are new since the first release.
func (d *dialect) pick(choices ...string) string {
	if bar := slices.Index(choices, "|"); bar >= 0 && d.released {
		choices = choices[:bar]
	} else if bar >= 0 {
		choices = slices.Delete(slices.Clone(choices), bar, bar+1)
	}
	return choices[d.IntN(len(choices))]
}

func (d *dialect) drawValue(name string) any {
	switch name {
	case "door":
		return d.IntN(2) == 0
	case "note":
		return d.pick("ajar", "café", "wide open", "12A", "v1.2.3")
	}
	return float64(d.IntN(200_000)-5000) / 100
}

func (d *dialect) drawStamp() func(time.Time) string {
	layout := d.pick(time.RFC3339, time.DateTime, "02/01/2006 15:04:05", "1/2/2006 3:04:05 PM", "2 Jan 2006 15:04:05", "s", "ms")
	zone := time.FixedZone("", 30*60*(d.IntN(40)-20))
	return func(at time.Time) string {
		switch layout {
		case "s":
			return fmt.Sprint(at.Unix())
		case "ms":
			return fmt.Sprint(at.UnixMilli())
		case time.RFC3339:
			at = at.In(zone)
		}
		return at.Format(layout)
	}
}

// cells writes a reading's values, with a mark for each that it lacks.
func (d *dialect) cells(r sensing.Reading, quote func(string) string) (cells []string) {
	for _, name := range d.names {
		text := d.missing
		if i := slices.IndexFunc(r.Values, func(f sensing.Field) bool { return f.Name == name }); i >= 0 {
			text = fmt.Sprint(r.Values[i].Value)
		}
		switch name {
		case "temp":
			text += d.unit
		case "note":
			text = quote(text)
		}
		cells = append(cells, text)
	}
	return cells
}

func (d *dialect) members(r sensing.Reading, format string) (members []string) {
	for i, text := range d.cells(r, strconv.Quote) {
		members = append(members, fmt.Sprintf(format, d.names[i], text))
	}
	return members
}

// write returns the text, and leaves in d.readings what it should be read as.
func (d *dialect) write() string {
	writers := map[string]func() []string{
		"table": d.table, "json": d.json, "influx": d.influx, "pairs": d.pairs, "labels": d.labels,
	}
	lines := writers[d.pick("table", "table", "json", "influx", "pairs", "|", "labels")]()
	banner := d.pick("", "# a remark\n", "|", "Booting, please wait\n", "\x00", "entry 0x400806ac\nsensor ready\n")
	text := d.pick("", "\ufeff") + banner + strings.Join(lines, "\n") + d.pick("\n", "", "\n\n")
	return strings.ReplaceAll(text, "\n", d.pick("\n", "\r\n", "\r"))
}

func (d *dialect) table() (lines []string) {
	separator := d.pick(",", ";", "\t", ", ")
	decimal := "."
	if separator == ";" {
		decimal = d.pick(".", ",")
	}
	timeNames := []string{d.timeName}
	switch d.pick("one", "two", "parts", "|", "day of year", "zone") {
	case "two":
		timeNames = []string{"Date", "Time"}
		d.stamp = func(at time.Time) string { return at.Format("02.01.2006" + separator + "15:04:05") }
	case "parts":
		timeNames = []string{"year", "month", "day", "hour", "minute", "second"}
		d.stamp = func(at time.Time) string { return strings.ReplaceAll(at.Format("2006 1 2 15 4 5"), " ", separator) }
	case "day of year":
		timeNames = []string{"Year", "DOY", "Time"}
		d.stamp = func(at time.Time) string { return at.Format("2006" + separator + "002" + separator + "15:04:05") }
	case "zone":
		timeNames = []string{"Time (GMT-03:30)"}
		d.stamp = func(at time.Time) string { return at.Add(-210 * time.Minute).Format(time.DateTime) }
	}
	lines = append(lines, d.pick("", "Greenhouse log", "sep="+separator[:1]))
	header := strings.Join(slices.Concat(timeNames, d.names), separator)
	lines = append(lines, header)
	if d.IntN(3) == 0 {
		lines = append(lines, strings.Repeat(separator, len(timeNames))+"°C"+strings.Repeat(separator, len(d.names)-1))
	}
	for _, r := range d.readings {
		switch d.pick("", "", "", "", "again", "|", "reordered") {
		case "again":
			lines = append(lines, header)
		case "reordered":
			slices.Reverse(d.names)
			header = strings.Join(slices.Concat(timeNames, d.names), separator)
			lines = append(lines, header)
		}
		cells := d.cells(r, strconv.Quote)
		for i, text := range cells {
			if d.names[i] != "note" {
				cells[i] = strings.Replace(text, ".", decimal, 1)
			}
		}
		lines = append(lines, d.stamp(r.Time)+separator+strings.Join(cells, separator))
	}
	return lines
}

func (d *dialect) json() (lines []string) {
	if d.released {
		d.missing = "null"
		// The release did not look ahead in JSON for the order of day and month.
		d.stamp = func(at time.Time) string { return at.Format(time.DateTime) }
	}
	wrapper := d.pick("", "values", "|", "probe")
	indent := d.pick("", "|", "  ")
	for _, r := range d.readings {
		values := strings.Join(d.members(r, "%q:%s"), ",")
		if wrapper != "" {
			values = fmt.Sprintf("%q:{%s}", wrapper, values)
		}
		object := fmt.Sprintf("{%q:%q,%s}", d.timeName, d.stamp(r.Time), values)
		var pretty bytes.Buffer
		if indent != "" && json.Indent(&pretty, []byte(object), "", indent) == nil {
			object = pretty.String()
		}
		lines = append(lines, object)
		for i := range r.Values {
			if wrapper == "probe" {
				r.Values[i].Name = "probe." + r.Values[i].Name
			}
		}
	}
	if gap := d.pick("", "|", ",", ",\n"); gap != "" {
		return []string{"[" + strings.Join(lines, gap) + "]"}
	}
	return lines
}

func (d *dialect) influx() (lines []string) {
	precision := []int64{1, 1e3, 1e6, 1e9}[d.IntN(4)]
	for i, r := range d.readings {
		members := d.members(r, "%s=%s")
		if d.released {
			members = slices.DeleteFunc(members, func(member string) bool { return strings.HasSuffix(member, d.missing) })
		}
		d.readings[i].Node = "shed"
		d.readings[i].Sensor = "air"
		lines = append(lines, fmt.Sprintf("air,node=shed %s %d", strings.Join(members, ","), r.Time.UnixNano()/precision))
	}
	return lines
}

func (d *dialect) pairs() []string {
	if d.released {
		d.stamp = func(at time.Time) string { return at.Format(time.RFC3339) }
	}
	return d.lineEach(d.pick("%s=%s", "%s = %s"), d.pick(" ", ",", "; ", "\t"))
}

func (d *dialect) labels() []string {
	return d.lineEach(d.pick("%s:%s", "%s: %s"), d.pick(",", ", ", "\t", " | "))
}

func (d *dialect) lineEach(format, separator string) (lines []string) {
	for _, r := range d.readings {
		members := append(d.members(r, format), fmt.Sprintf(format, d.timeName, d.stamp(r.Time)))
		lines = append(lines, strings.Join(members, separator))
	}
	return lines
}
