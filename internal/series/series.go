// Package series tells apart the series that share one sensor's name.
//
// In line protocol, tags such as cpu=cpu0 say which series a point belongs to. A
// reading has no tags, so they travel as ordinary text values, and one more value,
// TagKeys, lists their names. A program that knows nothing of this, such as a sink
// of the first release, sees only values.
package series

import (
	"slices"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// TagKeys is the name of the value that lists the tags, with commas between them.
const TagKeys = "tag_keys"

// escaper keeps the separators of a list and of a series' name unambiguous.
var escaper = strings.NewReplacer(`\`, `\\`, `,`, `\,`, `=`, `\=`)

// A Tag is a text value that names a series and measures nothing.
type Tag struct{ Key, Value string }

// Mark records that those of r's text values which keys names are tags. It leaves
// alone a reading that has none, that has nothing else, or that uses the name TagKeys.
func Mark(r *sensing.Reading, keys []string) {
	isKey := make(map[string]bool, len(keys))
	for _, key := range keys {
		isKey[key] = true
	}
	var listed []string
	for _, field := range r.Values {
		if field.Name == TagKeys {
			return
		}
		if _, isText := field.Value.(string); isText && isKey[field.Name] {
			listed = append(listed, escaper.Replace(field.Name))
		}
	}
	if len(listed) == 0 || len(listed) == len(r.Values) {
		return
	}
	r.Values = append(r.Values, sensing.Field{Name: TagKeys, Value: strings.Join(listed, ",")})
}

// Split returns r's tags, sorted by key, and the values that it measures, of which
// there is at least one. Unless TagKeys lists only text values of r, it is a value
// like any other, and there are no tags.
func Split(r sensing.Reading) (tags []Tag, measured []sensing.Field) {
	at := slices.IndexFunc(r.Values, func(field sensing.Field) bool { return field.Name == TagKeys })
	if at < 0 {
		return nil, r.Values
	}
	list, _ := r.Values[at].Value.(string)
	isKey := parseKeys(list)
	for _, field := range r.Values {
		text, isText := field.Value.(string)
		switch {
		case field.Name == TagKeys:
		case isText && isKey[field.Name]:
			tags = append(tags, Tag{Key: field.Name, Value: text})
		default:
			measured = append(measured, field)
		}
	}
	if len(tags) != len(isKey) || len(measured) == 0 {
		return nil, r.Values
	}
	slices.SortFunc(tags, func(a, b Tag) int { return strings.Compare(a.Key, b.Key) })
	return tags, measured
}

func parseKeys(list string) map[string]bool {
	keys := make(map[string]bool)
	var key []byte
	escaped := false
	for _, b := range []byte(list) {
		switch {
		case escaped:
			key = append(key, b)
			escaped = false
		case b == '\\':
			escaped = true
		case b == ',':
			keys[string(key)] = true
			key = key[:0]
		default:
			key = append(key, b)
		}
	}
	keys[string(key)] = true
	return keys
}

// Name returns the name of r's series within its node: the sensor, followed by any
// tags as in "cpu,cpu=cpu0,host=shed".
func Name(r sensing.Reading) string {
	tags, _ := Split(r)
	if len(tags) == 0 {
		return r.Sensor
	}
	parts := []string{r.Sensor}
	for _, tag := range tags {
		parts = append(parts, escaper.Replace(tag.Key)+"="+escaper.Replace(tag.Value))
	}
	return strings.Join(parts, ",")
}

// IsOf reports whether a series' name is that of the sensor, with or without tags.
func IsOf(name, sensor string) bool {
	return name == sensor || strings.HasPrefix(name, sensor+",")
}
