// Package jsonvalue reads and writes what encoding/json would blur: the order
// of an object's members, and integers too large for a float64.
package jsonvalue

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// MaxExact bounds the range in which every integer is a float64.
const MaxExact = 1 << 53

// A Member is one name and value of an object.
type Member struct {
	Name  string
	Value json.RawMessage
}

// Members lists an object's members in order, repeated names included.
func Members(object []byte) ([]Member, error) {
	if !json.Valid(object) {
		return nil, fmt.Errorf("not valid JSON: %w", json.Unmarshal(object, new(any)))
	}
	decoder := json.NewDecoder(bytes.NewReader(object))
	if token, _ := decoder.Token(); token != json.Delim('{') {
		return nil, errors.New(`want a JSON object such as {"temperature":21.5}`)
	}
	var members []Member
	for decoder.More() {
		token, err := decoder.Token()
		if err != nil {
			return nil, err
		}
		var member Member
		member.Name, _ = token.(string)
		if err := decoder.Decode(&member.Value); err != nil {
			return nil, err
		}
		members = append(members, member)
	}
	return members, nil
}

// Object is the inverse of Members.
func Object(members []Member) json.RawMessage {
	object := []byte{'{'}
	for i, member := range members {
		if i > 0 {
			object = append(object, ',')
		}
		object = append(append(append(object, String(member.Name)...), ':'), member.Value...)
	}
	return append(object, '}')
}

// String quotes text.
func String(text string) json.RawMessage {
	quoted, _ := json.Marshal(text) // a string always marshals
	return quoted
}

// Float writes the shortest text that ParseNumber reads back as the same
// float64. The number must be finite.
func Float(number float64) json.RawMessage {
	if size := math.Abs(number); size > MaxExact || size != 0 && size < 1e-6 {
		return strconv.AppendFloat(nil, number, 'e', -1, 64)
	}
	return strconv.AppendFloat(nil, number, 'f', -1, 64)
}

// ParseNumber reads a decimal number as a float64, or as an int64 if it is
// written as an integer beyond MaxExact. It refuses an integer that neither
// type would give back digit for digit.
func ParseNumber(text string) (any, error) {
	integer, integerErr := strconv.ParseInt(text, 10, 64)
	if integerErr == nil && (integer > MaxExact || integer < -MaxExact) {
		return integer, nil
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return nil, fmt.Errorf("%.40s is not a number in the range of a 64-bit float", text)
	}
	if integerErr != nil && !strings.ContainsAny(text, ".eE") &&
		strconv.FormatFloat(math.Abs(number), 'f', -1, 64) != strings.TrimLeft(text, "+-0") {
		return nil, fmt.Errorf("%.40s does not fit a signed 64-bit integer and would be rounded: send it as text", text)
	}
	return number, nil
}

// Of writes a finite float64, an int64, a bool or a string.
func Of(value any) json.RawMessage {
	switch value := value.(type) {
	case float64:
		return Float(value)
	case string:
		return String(value)
	}
	return fmt.Append(nil, value)
}
