// Package tomlfile reads a configuration file strictly. An error names the file,
// the line, the key and the remedy.
//
// A caller opens the file, asks its tables for every key that it knows, and then
// calls Finish, which reports the first fault.
package tomlfile

import (
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"

	"github.com/BurntSushi/toml"

	"github.com/necorpia/necorpia/internal/text/textfile"
)

const maxFileBytes = 64 << 10

// A document is a parsed file and the faults found in it so far.
type document struct {
	path   string // as the user gave it
	folder string // absolute; relative paths in the file start here
	text   string
	tables []*Table // every table handed out, the top one first

	invalid error // the first bad value
	missing error // the first required key that is absent
}

// Open parses the file and returns its top table.
func Open(path string) (*Table, error) {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("%w; name the configuration with --config, or make one with `necorpia-sink init DIR`", err)
	}
	if err != nil {
		return nil, err
	}
	folder, err := filepath.Abs(filepath.Dir(path))
	if err != nil {
		return nil, err
	}
	doc := &document{path: path, folder: folder, text: text}
	var values map[string]any
	if _, err := toml.Decode(text, &values); err != nil {
		return nil, doc.syntaxError(err)
	}
	return doc.newTable(nil, values), nil
}

func (d *document) newTable(place []any, values map[string]any) *Table {
	t := &Table{doc: d, place: place, values: values}
	d.tables = append(d.tables, t)
	return t
}

// Finish returns the most telling fault in the whole file, or nil. A misspelt key
// explains a missing one, so it comes first.
func (t *Table) Finish() error {
	d := t.doc
	if d.invalid != nil {
		return d.invalid
	}
	for _, table := range d.tables {
		if err := table.unknownKey(); err != nil {
			return err
		}
	}
	return d.missing
}

func (d *document) syntaxError(err error) error {
	var syntax toml.ParseError
	if !errors.As(err, &syntax) {
		return fmt.Errorf("%s: %w", d.path, err)
	}
	// The parser's own line number is one too high when it stops at a line's end.
	start := min(max(syntax.Position.Start, 0), len(d.text))
	number := 1 + strings.Count(d.text[:start], "\n")
	line := strings.Split(d.text, "\n")[number-1]
	isKeyFile := strings.Contains(d.text, "-key-v") && !strings.Contains(d.text, "=")
	if isKeyFile {
		return fmt.Errorf("%s is a key file; --config takes node.toml or sink.toml", d.path)
	}
	where := fmt.Sprintf("%s:%d", d.path, number)
	if key, _, found := strings.Cut(line, "="); found {
		where += ": " + strings.TrimSpace(key)
	}
	cause := strings.TrimSuffix(syntax.Message, ".")
	return fmt.Errorf("%s: %s; %s", where, cause, syntaxRemedy(line, syntax.Message))
}

func syntaxRemedy(line, message string) string {
	switch {
	case strings.ContainsAny(line, "“”„‘’«»"):
		return `use straight quotes (")`
	case strings.Contains(message, "already") && strings.HasPrefix(strings.TrimSpace(line), "["):
		return "keep only one of the two, or give each [[double brackets]] if there may be several"
	case strings.Contains(message, "already"):
		return "keep only one of the two"
	case strings.Contains(message, "escape"):
		return `put text with backslashes in 'single quotes'`
	default:
		return `write key = value, with text, durations and sizes in quotes ("10s") and a point for decimals`
	}
}

// line returns the line on which the value at place starts, or 0. The parser
// keeps no positions for us, so this finds the shortest beginning of the file
// that holds the value, which is exact whatever syntax the file uses.
func (d *document) line(place []any) int {
	end := 0    // the offset after the current line
	number := 0 // the current line's number
	start := 0  // the line on which the current statement starts
	for line := range strings.Lines(d.text) {
		end += len(line)
		number++
		content := strings.TrimSpace(line)
		if content == "" || content[0] == '#' {
			continue
		}
		if start == 0 {
			start = number
		}
		var values map[string]any
		if _, err := toml.Decode(d.text[:end], &values); err != nil {
			continue // inside a value that spans lines
		}
		if holds(values, place) {
			return start
		}
		start = 0
	}
	return 0
}

// holds reports whether following place, a list of keys and array indices,
// leads to a value.
func holds(value any, place []any) bool {
	for _, step := range place {
		switch step := step.(type) {
		case string:
			values, _ := value.(map[string]any)
			value = values[step]
			if value == nil {
				return false
			}
		case int:
			list, _ := asList(value)
			if step >= len(list) {
				return false
			}
			value = list[step]
		}
	}
	return true
}

// asList hides that the parser gives [[sections]] and arrays different types.
func asList(value any) ([]any, bool) {
	tables, ok := value.([]map[string]any)
	if !ok {
		list, ok := value.([]any)
		return list, ok
	}
	list := make([]any, len(tables))
	for i, t := range tables {
		list[i] = t
	}
	return list, true
}
