package config

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// table is the top of a file or one of its sections. Asking for a key makes it
// known; a key that nobody asked for is an error. A getter that meets a bad
// value records the fault in the document and returns its fallback.
type table struct {
	doc    *document
	place  []any // keys and array indices from the top
	values map[string]any
	known  []string
}

// value returns the key's value, or nil.
func (t *table) value(key string) any {
	if !slices.Contains(t.known, key) {
		t.known = append(t.known, key)
	}
	return t.values[key]
}

// has reports whether the file gives the key.
func (t *table) has(key string) bool {
	return t.value(key) != nil
}

// require records a fault if the key is absent; example is a value in TOML.
func (t *table) require(key, example string) {
	if !t.has(key) && t.doc.missing == nil {
		t.doc.missing = t.errorAt(key, "missing; add a line such as %s = %s", key, example)
	}
}

// fail records a fault in the key. The text gives the cause, then the remedy.
func (t *table) fail(key, format string, args ...any) {
	if t.doc.invalid == nil {
		t.doc.invalid = t.errorAt(key, format, args...)
	}
}

// errorAt returns an error that starts with the file, the line and the key.
func (t *table) errorAt(key, format string, args ...any) error {
	place := t.place
	if t.values[key] != nil {
		place = t.placeOf(key)
	}
	where := t.doc.path
	if len(place) > 0 {
		if line := t.doc.line(place); line > 0 {
			where = fmt.Sprintf("%s:%d", where, line)
		}
	}
	return fmt.Errorf("%s: %s: %w", where, t.nameOf(key), fmt.Errorf(format, args...))
}

func (t *table) placeOf(steps ...any) []any {
	return slices.Concat(t.place, steps)
}

// nameOf returns the key's dotted name.
func (t *table) nameOf(key string) string {
	var names []string
	for _, step := range t.placeOf(key) {
		if name, ok := step.(string); ok {
			names = append(names, name)
		}
	}
	return strings.Join(names, ".")
}

// section returns the table [key], which is empty if the file has none.
func (t *table) section(key string) *table {
	values, ok := t.value(key).(map[string]any)
	if !ok && t.has(key) {
		t.fail(key, "must be a section; write [%s] on a line of its own, with its keys below", t.nameOf(key))
	}
	return t.doc.newTable(t.placeOf(key), values)
}

// sections returns the tables [[key]].
func (t *table) sections(key string) []*table {
	list, ok := asList(t.value(key))
	var tables []*table
	for i, item := range list {
		values, isTable := item.(map[string]any)
		ok = ok && isTable
		tables = append(tables, t.doc.newTable(t.placeOf(key, i), values))
	}
	if !ok && t.has(key) {
		t.fail(key, "must be a list of sections; start each with [[%s]]", t.nameOf(key))
		return nil
	}
	return tables
}

// unknownKey returns an error for the first key that nobody asked for.
func (t *table) unknownKey() error {
	for _, key := range slices.Sorted(maps.Keys(t.values)) {
		if !slices.Contains(t.known, key) {
			return t.errorAt(key, "unknown key; %s", t.suggest(key))
		}
	}
	return nil
}

func (t *table) suggest(key string) string {
	for _, other := range t.doc.tables {
		switch {
		case other == t || !slices.Contains(other.known, key):
		case len(other.place) == 0:
			return "move it above the first [section]"
		case len(t.place) == 0:
			return fmt.Sprintf("move it into the section %s", other.place[0])
		}
	}
	nearest, least := "", min(3, (len(key)+1)/2)
	for _, known := range t.known {
		if distance := editDistance(strings.ToLower(key), known); distance < least {
			nearest, least = known, distance
		}
	}
	if nearest != "" {
		return fmt.Sprintf("did you mean %s?", nearest)
	}
	return "remove it, or use one of " + strings.Join(slices.Sorted(slices.Values(t.known)), ", ")
}

// editDistance counts the bytes to insert, delete or change to turn a into b.
func editDistance(a, b string) int {
	row := make([]int, len(b)+1)
	for j := range row {
		row[j] = j
	}
	for i := range len(a) {
		diagonal := row[0]
		row[0]++
		for j := range len(b) {
			change := diagonal
			if a[i] != b[j] {
				change++
			}
			diagonal = row[j+1]
			row[j+1] = min(change, row[j]+1, row[j+1]+1)
		}
	}
	return row[len(b)]
}
