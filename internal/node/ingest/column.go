package ingest

import (
	"fmt"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"github.com/necorpia/necorpia/sensing"
)

// A role is the part of a reading that a column gives.
type role int

const (
	roleValue role = iota
	roleTime
	roleUncertain
	roleID
	roleNode
	roleSensor
	roleLatitude
	roleLongitude
)

var roles = map[string]role{
	"id": roleID, "time_uncertain": roleUncertain, "node": roleNode, "sensor": roleSensor,
	"lat": roleLatitude, "latitude": roleLatitude, "lon": roleLongitude, "lng": roleLongitude, "longitude": roleLongitude,
}

func roleOf(name string) role { return roles[foldName(name)] }

// foldName makes names that differ in case, padding or Unicode form equal.
func foldName(name string) string {
	return norm.NFC.String(strings.ToLower(strings.Join(strings.Fields(trim(name)), " ")))
}

// usualMissing stand for no value, except in a column of text.
var usualMissing = []string{"nan", "-nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?"}

// A column is a name under which untyped cells arrive, and what they were so far.
type column struct {
	name           string
	role           role
	textOnly       bool
	numbers, texts int
	marks          decimalMarks
}

func (p *parser) newColumn(name string) column {
	c := column{name: name, role: roleOf(name)}
	c.textOnly = c.role == roleNode || c.role == roleSensor ||
		slices.ContainsFunc(p.TextColumns, func(text string) bool { return foldName(text) == foldName(name) })
	return c
}

func isUsualMissing(cell string) bool { return slices.Contains(usualMissing, strings.ToLower(cell)) }

func parseBool(cell string) (value, ok bool) {
	value = strings.EqualFold(cell, "true")
	return value, value || strings.EqualFold(cell, "false")
}

// learn notes what a cell says about its column and about the decimal mark. It
// returns the cell as a number, if it is read as one.
func (p *parser) learn(c *column, cell string) spelling {
	if c.textOnly || c.role == roleTime || c.name == "" || isBlank(cell) || isUsualMissing(cell) || slices.Contains(p.Missing, cell) {
		return spelling{}
	}
	number := spell(cell)
	switch marks := number.marks(); marks {
	case 0:
		c.texts++
	case eitherMark:
		c.numbers++
	default:
		c.numbers++
		c.marks |= marks
		p.marks |= marks
	}
	return number
}

// addCell adds a trimmed cell to a reading, unless it holds no value.
func (p *parser) addCell(r *draft, c *column, cell string) error {
	if slices.Contains(p.Missing, cell) {
		return nil
	}
	value, err := p.parseCell(c, cell)
	if err != nil {
		return fmt.Errorf("%.40q: %w", c.name, err)
	}
	if value != nil && !p.isMissing(value) {
		r.add(c.role, sensing.Field{Name: c.name, Value: value})
	}
	return nil
}

func (p *parser) parseCell(c *column, cell string) (any, error) {
	if c.textOnly || c.role == roleID && new(sensing.ID).UnmarshalText([]byte(cell)) == nil {
		return cell, nil
	}
	if value, ok := parseBool(cell); ok {
		return value, nil
	}
	mostlyText := c.texts > c.numbers
	if !mostlyText && isUsualMissing(cell) {
		p.note("%q under %.40q is read as no value; --text-column keeps it as text", cell, c.name)
		return nil, nil
	}
	number := spell(cell)
	switch {
	case number.marks() != 0 && (!mostlyText || number.plain):
		return p.parseNumber(number, c)
	case mostlyText || c.numbers == 0 || c.role == roleID:
		return cell, nil
	}
	return nil, fmt.Errorf("%.40q is not a number like the rest of its column; see --missing and --text-column", cell)
}

// isMissing compares numbers by value, so that the mark -200 covers -200,0.
func (p *parser) isMissing(value any) bool {
	return slices.ContainsFunc(p.Missing, func(mark string) bool {
		number, err := spell(mark).value(eitherMark)
		return value == mark || err == nil && value == number
	})
}

func (p *parser) dropMissing(r *sensing.Reading) error {
	r.Values = slices.DeleteFunc(r.Values, func(field sensing.Field) bool { return p.isMissing(field.Value) })
	if len(r.Values) == 0 && len(p.Missing) > 0 {
		return errNothing
	}
	return nil
}

// A draft is a reading that is being put together from named cells.
type draft struct {
	sensing.Reading
	lat, lon []sensing.Field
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
