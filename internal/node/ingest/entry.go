package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"golang.org/x/text/unicode/norm"

	"github.com/necorpia/necorpia/internal/series"
	"github.com/necorpia/necorpia/sensing"
)

// errAllMissing marks an entry that is in order, but holds only marks for no value.
var errAllMissing = errors.New("the reading has no values")

// A cellKind says how much the syntax tells about a cell's type.
type cellKind int

const (
	// bareCell is text of no stated type, as in a table.
	bareCell cellKind = iota
	// stringCell is a string from a device, which may still hold "NaN" or "18.5 °C".
	stringCell
	// exactCell holds its value: a number, a boolean, or text that must stay as it is.
	exactCell
	// emptyCell holds nothing, as JSON's null.
	emptyCell
)

// A cell is one named value, as it was written.
type cell struct {
	column *column
	kind   cellKind
	text   string
	value  any // of an exactCell
	role   role
	// leaf is the last part of a nested name, and else nil.
	leaf *column
}

// An entry is the cells of one reading, in a form that is the same for every syntax.
type entry struct {
	// given holds the parts that the syntax itself gives, such as a measurement's name.
	given sensing.Reading
	cells []cell
	tags  []string // the names of the cells that say which series it belongs to
	isRow bool     // of a table, whose columns each keep to one type

	// times lists the cells that together give the time.
	times []int
	// stamp is a time that stands outside the cells; count is one in line protocol.
	stamp, count string
	// ownsTime is set if the syntax has a place for the time, even where that is empty.
	ownsTime bool
	// hints are what a table's header says about its times.
	hints timeHints
}

// entries splits an item, and finds the time of each of its entries.
func (p *parser) entries(it item) ([]entry, error) {
	if it.err != nil {
		return nil, it.err
	}
	entries, err := it.split(it.text)
	if err != nil {
		return nil, err
	}
	for i := range entries {
		if !entries[i].isRow {
			p.findTime(&entries[i])
		}
	}
	return entries, nil
}

// build makes a reading of an entry.
func (p *parser) build(e entry) (sensing.Reading, error) {
	d, err := p.draftValues(e)
	if err != nil {
		return sensing.Reading{}, err
	}
	r := d.reading()
	if e.isRow && len(r.Values) == 0 && trim(e.timeText()) == "" {
		return sensing.Reading{}, errAllMissing
	}
	r.Time, err = p.readTime(e, r)
	if err != nil {
		return sensing.Reading{}, err
	}
	p.noteFuture(r.Time)
	if len(r.Values) == 0 && (e.isRow || d.missing > 0) {
		return sensing.Reading{}, errAllMissing
	}
	r.Node = cmp.Or(r.Node, p.Node)
	r.Sensor = cmp.Or(r.Sensor, p.Sensor)
	series.Mark(&r, e.tags)
	if err := r.Validate(); err != nil {
		return sensing.Reading{}, err
	}
	return r, p.checkUnits(r, d.units)
}

func (p *parser) draftValues(e entry) (*draft, error) {
	d := &draft{Reading: e.given}
	for i, c := range e.cells {
		if slices.Contains(e.times, i) {
			continue
		}
		value, dropped, err := p.readValue(c, e.isRow)
		if err != nil {
			return nil, fmt.Errorf("%.40q: %w", c.column.name, err)
		}
		if value == nil {
			d.missing++
			continue
		}
		if dropped.symbol != "" {
			d.units = append(d.units, namedUnit{name: c.column.name, unit: dropped})
		}
		d.add(c.role, sensing.Field{Name: c.column.name, Value: value})
	}
	return d, nil
}

// A draft is a reading that is being put together from cells.
type draft struct {
	sensing.Reading
	lat, lon []sensing.Field
	missing  int         // cells that held no value
	units    []namedUnit // dropped from its numbers
}

// add keeps as a plain value whatever does not suit its role, or finds it taken.
func (d *draft) add(as role, field sensing.Field) {
	text, isText := field.Value.(string)
	switch {
	case as == roleID && isText && d.ID == (sensing.ID{}) && d.ID.UnmarshalText([]byte(text)) == nil:
	case as == roleUncertain && (field.Value == true || text == "true"):
		d.Uncertain = true
	case as == roleUncertain && (field.Value == false || text == "false"):
	case as == roleNode && isText && d.Node == "":
		d.Node = norm.NFC.String(text)
	case as == roleSensor && isText && d.Sensor == "":
		d.Sensor = norm.NFC.String(text)
	case as == roleLatitude:
		d.lat = append(d.lat, field)
	case as == roleLongitude:
		d.lon = append(d.lon, field)
	default:
		d.Values = append(d.Values, field)
	}
}

// reading makes a position of a latitude and a longitude if both are numbers.
// They stay values too if there is no other, as in a track.
func (d *draft) reading() sensing.Reading {
	r := d.Reading
	if len(d.lat) == 1 && len(d.lon) == 1 {
		lat, latOK := d.lat[0].Value.(float64)
		lon, lonOK := d.lon[0].Value.(float64)
		if latOK && lonOK {
			r.Position = &sensing.Position{Lat: lat, Lon: lon}
		}
		if r.Position != nil && len(r.Values) > 0 {
			return r
		}
	}
	r.Values = slices.Concat(r.Values, d.lat, d.lon)
	return r
}
