package tomlfile

import (
	"fmt"
	"maps"
	"reflect"
	"slices"
	"strings"
)

// A Table is the top of a file or one of its sections. Asking for a key makes it
// known; a key that nobody asked for is an error. A getter that meets a bad
// Value records the fault in the document and returns its fallback.
type Table struct {
	doc    *document
	place  []any // keys and array indices from the top
	values map[string]any
	known  []string
}

// Value returns the key's value, or nil.
func (t *Table) Value(key string) any {
	if !slices.Contains(t.known, key) {
		t.known = append(t.known, key)
	}
	return t.values[key]
}

// Has reports whether the file gives the key.
func (t *Table) Has(key string) bool {
	return t.Value(key) != nil
}

// Peek is like Has, but leaves the key unknown.
func (t *Table) Peek(key string) bool {
	return t.values[key] != nil
}

// Empty reports whether the table has no keys.
func (t *Table) Empty() bool {
	return len(t.values) == 0
}

// Keys returns the keys that the file gives, in order, for a table whose keys the user chooses.
func (t *Table) Keys() []string {
	return slices.Sorted(maps.Keys(t.values))
}

// Complete reports whether the file has every key that was required so far. A
// check of several values together means little until it has.
func (t *Table) Complete() bool {
	return t.doc.missing == nil
}

// Folder returns the file's folder, as an absolute path.
func (t *Table) Folder() string {
	return t.doc.folder
}

// IgnoreOtherKeys accepts this table's keys that nobody has asked for.
func (t *Table) IgnoreOtherKeys() {
	for key := range t.values {
		t.Value(key)
	}
}

// Changed returns, in order, the keys and sections that other sets differently.
func (t *Table) Changed(other *Table) []string {
	both := maps.Clone(t.values)
	maps.Copy(both, other.values)
	var changed []string
	for _, key := range slices.Sorted(maps.Keys(both)) {
		if !reflect.DeepEqual(t.values[key], other.values[key]) {
			changed = append(changed, key)
		}
	}
	return changed
}

// Require records a fault if the key is absent. The example is a value in TOML.
func (t *Table) Require(key, example string) {
	if !t.Has(key) && t.doc.missing == nil {
		t.doc.missing = t.ErrorAt(key, "missing; add a line such as %s = %s", key, example)
	}
}

// Fail records a fault in the key. The text gives the cause, then the remedy.
func (t *Table) Fail(key, format string, args ...any) {
	if t.doc.invalid == nil {
		t.doc.invalid = t.ErrorAt(key, format, args...)
	}
}

// ErrorAt returns an error that starts with the file, the line and the key.
func (t *Table) ErrorAt(key, format string, args ...any) error {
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

func (t *Table) placeOf(steps ...any) []any {
	return slices.Concat(t.place, steps)
}

// nameOf returns the key's dotted name.
func (t *Table) nameOf(key string) string {
	var names []string
	for _, step := range t.placeOf(key) {
		if name, ok := step.(string); ok {
			names = append(names, name)
		}
	}
	return strings.Join(names, ".")
}

// Section returns the table [key], which is empty if the file has none.
func (t *Table) Section(key string) *Table {
	values, ok := t.Value(key).(map[string]any)
	if !ok && t.Has(key) {
		t.Fail(key, "must be a section; write [%s] on a line of its own, with its keys below", t.nameOf(key))
	}
	return t.doc.newTable(t.placeOf(key), values)
}

// Sections returns the tables [[key]].
func (t *Table) Sections(key string) []*Table {
	if t.Has(key) && !t.HasSections(key) {
		t.Fail(key, "must be a list of sections; start each with [[%s]]", t.nameOf(key))
		return nil
	}
	list, _ := asList(t.Value(key))
	var tables []*Table
	for i, item := range list {
		tables = append(tables, t.doc.newTable(t.placeOf(key, i), item.(map[string]any)))
	}
	return tables
}

// HasSections reports whether the key's value is a list of nothing but tables.
func (t *Table) HasSections(key string) bool {
	list, isList := asList(t.Value(key))
	for _, item := range list {
		if _, isTable := item.(map[string]any); !isTable {
			return false
		}
	}
	return isList
}

// unknownKey returns an error for the first key that nobody asked for.
func (t *Table) unknownKey() error {
	for _, key := range slices.Sorted(maps.Keys(t.values)) {
		if !slices.Contains(t.known, key) {
			return t.ErrorAt(key, "unknown key; %s", t.suggest(key))
		}
	}
	return nil
}

// suggest returns the remedy for an unknown key.
func (t *Table) suggest(key string) string {
	for _, other := range t.doc.tables {
		if other == t || !slices.Contains(other.known, key) {
			continue
		}
		if len(other.place) == 0 {
			return "move it above the first [section]"
		}
		if len(t.place) == 0 {
			return fmt.Sprintf("move it into the section %s", other.place[0])
		}
	}
	if nearest := t.nearestKnown(key); nearest != "" {
		return fmt.Sprintf("did you mean %s?", nearest)
	}
	return "remove it, or use one of " + strings.Join(slices.Sorted(slices.Values(t.known)), ", ")
}

// maxTypos is how many bytes of a key may be wrong for it to count as misspelt.
const maxTypos = 2

// nearestKnown returns the known key of which key may be a misspelling, or "".
// Fewer than half of a key's bytes may be wrong.
func (t *Table) nearestKnown(key string) string {
	nearest := ""
	limit := min(maxTypos+1, (len(key)+1)/2)
	for _, known := range t.known {
		distance := editDistance(strings.ToLower(key), known)
		if distance < limit {
			nearest = known
			limit = distance
		}
	}
	return nearest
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
