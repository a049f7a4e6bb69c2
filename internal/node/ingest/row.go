package ingest

import (
	"errors"
	"slices"
	"strings"
)

var (
	errOpenQuote  = errors.New("a quote is never closed")
	errAfterQuote = errors.New("text follows a closing quote")
)

// splitRow cuts a row into trimmed cells. Unlike
// encoding/csv it allows spaces around quotes, with any separator, and tells an
// open quote from a misplaced one, so that a bad row takes no good ones with it.
func splitRow(text, separator string) (cells []string, err error) {
	if separator == spaceSeparator {
		return strings.Fields(trim(text)), nil
	}
	for more := true; more; {
		var cell string
		quoted, isQuoted := strings.CutPrefix(strings.TrimLeft(text, " "), `"`)
		if isQuoted {
			var closed bool
			cell, text, closed = cutQuoted(quoted)
			if !closed {
				return cells, errOpenQuote
			}
			var after string
			after, text, more = strings.Cut(text, separator)
			if trim(after) != "" {
				return cells, errAfterQuote
			}
		} else {
			cell, text, more = strings.Cut(text, separator)
		}
		cells = append(cells, trim(cell))
	}
	return cells, nil
}

func cutQuoted(text string) (cell, rest string, closed bool) {
	for i := 0; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i+1:], `"`) {
			return strings.ReplaceAll(text[:i], `""`, `"`), text[i+1:], true
		}
		i++
	}
	return "", "", false
}

// readRow splits the row that starts with text, and returns its whole text too. It
// consumes further lines only if they complete a quoted cell.
func readRow(input *lines, text string, h header) (whole string, cells []string, err error) {
	cells, err = splitRow(text, h.separator)
	parts := []string{text}
	size := len(text)
	for errors.Is(err, errOpenQuote) && len(parts) <= maxAhead && size <= maxLine && input.await(len(parts)) {
		next := input.ahead[len(parts)-1]
		if next.fault() != nil || isWholeRow(next.text, h) {
			break
		}
		parts = append(parts, next.text)
		size += len(next.text)
		if strings.Contains(next.text, `"`) {
			cells, err = splitRow(strings.Join(parts, "\n"), h.separator)
		}
	}
	if err != nil && len(parts) > 1 {
		return "", nil, errOpenQuote
	}
	input.skip(len(parts) - 1)
	return strings.Join(parts, "\n"), cells, err
}

// isWholeRow reports whether a line is a row of its own, and so no part of a quoted
// cell above it.
func isWholeRow(text string, h header) bool {
	cells, err := splitRow(text, h.separator)
	if err != nil || len(cells) != len(h.names) || len(cells) < 2 {
		return false
	}
	isText := func(cell string) bool { return !isData(cell) }
	return isStamp(cells[0]) || !slices.ContainsFunc(cells, isText)
}
