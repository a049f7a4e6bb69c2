package sensing

import (
	"crypto/sha256"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
)

// MarshalJSON writes r as one object, with its time in UTC to the millisecond.
// It leaves out a zero id, a zero time and a nil position.
func (r Reading) MarshalJSON() ([]byte, error) {
	values := make([]jsonvalue.Member, len(r.Values))
	for i, field := range r.Values {
		if err := field.check(); err != nil {
			return nil, err
		}
		values[i] = jsonvalue.Member{Name: field.Name, Value: jsonvalue.Of(field.Value)}
	}
	return json.Marshal(struct {
		ID        ID              `json:"id,omitzero"`
		Time      time.Time       `json:"time,omitzero"`
		Uncertain bool            `json:"time_uncertain,omitzero"`
		Node      string          `json:"node"`
		Sensor    string          `json:"sensor"`
		Values    json.RawMessage `json:"values"`
		Position  *Position       `json:"position,omitzero"`
	}{
		ID:        r.ID,
		Time:      r.Time.Truncate(time.Millisecond).UTC(),
		Uncertain: r.Uncertain,
		Node:      r.Node,
		Sensor:    r.Sensor,
		Values:    jsonvalue.Object(values),
		Position:  r.Position,
	})
}

// UnmarshalJSON reads and validates what MarshalJSON writes. Only "values" is
// needed. In an object without it, every key that is not one of a reading's own
// is a value. A null counts as left out.
func (r *Reading) UnmarshalJSON(data []byte) error {
	members, err := jsonvalue.Members(data)
	if err != nil {
		return err
	}
	flat := !slices.ContainsFunc(members, func(m jsonvalue.Member) bool { return m.Name == "values" })
	var parsed Reading
	seen := make(map[string]bool)
	for _, member := range members {
		if seen[member.Name] {
			return fmt.Errorf("key %.40q is given twice", member.Name)
		}
		seen[member.Name] = true
		if err := parsed.setMember(member, flat); err != nil {
			return err
		}
	}
	if err := parsed.Validate(); err != nil {
		return err
	}
	*r = parsed
	return nil
}

func (r *Reading) setMember(member jsonvalue.Member, flat bool) (err error) {
	if string(member.Value) == "null" {
		return nil
	}
	read := func(into any, want string) error {
		if json.Unmarshal(member.Value, into) != nil {
			return fmt.Errorf("%q is %.40s; want %s", member.Name, member.Value, want)
		}
		return nil
	}
	switch member.Name {
	case "id":
		return r.setID(member, flat)
	case "time":
		return read(&r.Time, `a time such as "2026-03-01T12:00:00Z"`)
	case "time_uncertain":
		return read(&r.Uncertain, "true or false")
	case "node":
		r.Node, err = unmarshalName(member)
		return err
	case "sensor":
		r.Sensor, err = unmarshalName(member)
		return err
	case "position":
		return r.setPosition(member, flat)
	case "values":
		return r.setValues(member.Value)
	}
	if !flat {
		return fmt.Errorf(`unknown key %.40q beside "values"; the keys are id, time, node, sensor, values and position`,
			member.Name)
	}
	return r.addValue(member)
}

// setID reads "id". If it is not 32 hexadecimal digits, a flat object keeps it as a
// value, such as a device's number. Otherwise it is the caller's key for the reading,
// and its hash becomes the id.
func (r *Reading) setID(member jsonvalue.Member, flat bool) error {
	if json.Unmarshal(member.Value, &r.ID) == nil {
		return nil
	}
	if flat {
		return r.addValue(member)
	}
	key, err := unmarshalName(member)
	if key != "" {
		sum := sha256.Sum256([]byte(key))
		copy(r.ID[:], sum[:])
	}
	return err
}

// setPosition takes a flat object's plain "position", such as a valve's, as a value.
func (r *Reading) setPosition(member jsonvalue.Member, flat bool) error {
	if flat && member.Value[0] != '{' {
		return r.addValue(member)
	}
	var place struct{ Lat, Lon *float64 }
	if json.Unmarshal(member.Value, &place) != nil || place.Lat == nil || place.Lon == nil {
		return fmt.Errorf(`"position" is %.40s; want degrees such as {"lat":48.71,"lon":2.17}`, member.Value)
	}
	r.Position = &Position{Lat: *place.Lat, Lon: *place.Lon}
	return nil
}

func (r *Reading) setValues(object []byte) error {
	members, err := jsonvalue.Members(object)
	if err != nil {
		return fmt.Errorf(`"values": %w`, err)
	}
	for _, member := range members {
		if err := r.addValue(member); err != nil {
			return err
		}
	}
	return nil
}

func (r *Reading) addValue(member jsonvalue.Member) error {
	var value any
	var err error
	switch member.Value[0] {
	case 'n':
		return nil
	case '{', '[':
		err = errors.New("a value is a number, true, false or text, not a list or an object")
	case 't', 'f', '"':
		err = json.Unmarshal(member.Value, &value)
	default:
		value, err = jsonvalue.ParseNumber(string(member.Value))
	}
	if err != nil {
		return fmt.Errorf("field %.40q: %w", member.Name, err)
	}
	r.Values = append(r.Values, Field{Name: member.Name, Value: value})
	return nil
}

// unmarshalName accepts a number too, since devices are often numbered.
func unmarshalName(member jsonvalue.Member) (string, error) {
	var name string
	if json.Unmarshal(member.Value, &name) == nil {
		return name, nil
	}
	var number json.Number
	if json.Unmarshal(member.Value, &number) == nil {
		return number.String(), nil
	}
	return "", fmt.Errorf("%q is %.40s; want text", member.Name, member.Value)
}
