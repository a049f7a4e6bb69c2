// Package sensing defines a reading, the unit that a mesh collects, with its
// identifier, its compact payload and its JSON form.
package sensing

import (
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"
	"unicode/utf8"
)

const (
	// MaxPayload is the size limit of an encoded reading, in bytes.
	MaxPayload = 8192
	// MaxName is the size limit of a node, sensor or field name, in bytes.
	MaxName = 255

	saltSize = 8
)

// An ID names a reading, and is the same at every sink. Its first half is a
// random salt, the only part that is sent. Its second half is a hash of the
// salt and the content, so that nobody can attach another content to an id.
type ID [16]byte

// String returns 32 hexadecimal digits.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// MarshalText returns the same digits as String.
func (id ID) MarshalText() ([]byte, error) { return []byte(id.String()), nil }

// UnmarshalText reads 32 hexadecimal digits.
func (id *ID) UnmarshalText(text []byte) error {
	decoded, err := hex.AppendDecode(nil, text)
	if err != nil || len(decoded) != len(id) {
		return fmt.Errorf("id %.40q is not 32 hexadecimal digits", text)
	}
	*id = ID(decoded)
	return nil
}

// A Position is a place in WGS 84 degrees.
type Position struct {
	Lat float64 `json:"lat"`
	Lon float64 `json:"lon"`
}

// Validate reports whether p is a place on Earth.
func (p Position) Validate() error {
	if math.Abs(p.Lat) <= 90 && math.Abs(p.Lon) <= 180 {
		return nil
	}
	return fmt.Errorf("position %v, %v is out of range: latitude goes from -90 to 90 and longitude from -180 to 180",
		p.Lat, p.Lon)
}

// A Field is one named value: a finite float64, an int64, a bool or a UTF-8
// string. An int64 within ±2^53 is decoded as the equal float64.
type Field struct {
	Name  string
	Value any
}

// A Reading is what one sensor gave at one time.
type Reading struct {
	ID       ID
	Time     time.Time // zero: not given yet
	Node     string    // empty: anonymous
	Sensor   string
	Position *Position
	Values   []Field // at least one, with distinct names; their order is kept

	// Provisional marks a reading accepted before a sink's time was known. Its
	// time is settled later, so its id covers neither Time nor Uncertain.
	Provisional bool
	// Uncertain marks a time that could not be recovered.
	Uncertain bool
}

// Validate reports why r cannot be encoded, if it cannot.
func (r Reading) Validate() error {
	_, err := r.encodeContent()
	return err
}

// Identify validates r, truncates its time to milliseconds and sets its id,
// with random as the salt. If r already has an id, that supplies the salt, so
// the same input gets the same id and an exported reading keeps its own.
func (r *Reading) Identify(random uint64) error {
	content, err := r.encodeContent()
	if err != nil {
		return err
	}
	r.Time = time.UnixMilli(r.Time.UnixMilli()).UTC()
	if r.ID == (ID{}) {
		binary.BigEndian.PutUint64(r.ID[:saltSize], random)
	}
	r.ID = r.deriveID(content, r.hasUndatedID(content))
	return nil
}

func (r Reading) checkParts() error {
	if year := r.Time.UTC().Year(); year < 1 || year > 9999 {
		return fmt.Errorf("time is in year %d, outside 1 to 9999", year)
	}
	if err := checkName("node", r.Node); err != nil {
		return err
	}
	if err := checkName("sensor", r.Sensor); err != nil {
		return err
	}
	if r.Position != nil {
		if err := r.Position.Validate(); err != nil {
			return err
		}
	}
	return checkFields(r.Values)
}

func checkFields(fields []Field) error {
	if len(fields) == 0 {
		return errors.New("the reading has no values")
	}
	names := make([]string, 0, 16)
	for _, field := range fields {
		if err := field.check(); err != nil {
			return err
		}
		names = append(names, field.Name)
	}
	slices.Sort(names)
	for i := 1; i < len(names); i++ {
		if names[i] == names[i-1] {
			return fmt.Errorf("field %q is given twice", names[i])
		}
	}
	return nil
}

func (f Field) check() error {
	if f.Name == "" {
		return errors.New("a value has no name")
	}
	if err := checkName("field", f.Name); err != nil {
		return err
	}
	switch value := f.Value.(type) {
	case bool, int64:
	case float64:
		if math.IsNaN(value) || math.IsInf(value, 0) {
			return fmt.Errorf("field %q is %v, not a finite number", f.Name, value)
		}
	case string:
		if !utf8.ValidString(value) {
			return fmt.Errorf("field %q is not UTF-8 text", f.Name)
		}
	default:
		return fmt.Errorf("field %q has type %T; want float64, int64, bool or string", f.Name, value)
	}
	return nil
}

func checkName(kind, name string) error {
	if len(name) > MaxName {
		return fmt.Errorf("%s name %.20q… has %d bytes; the limit is %d", kind, name, len(name), MaxName)
	}
	if !utf8.ValidString(name) {
		return fmt.Errorf("%s name %q is not UTF-8 text", kind, name)
	}
	return nil
}
