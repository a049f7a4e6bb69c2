package ingest

import (
	"errors"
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
	for more := true; more; {
		var cell string
		if quoted, ok := strings.CutPrefix(strings.TrimLeft(text, " "), `"`); ok {
			if cell, text, ok = cutQuoted(quoted); !ok {
				return cells, errOpenQuote
			}
			var after string
			if after, text, more = strings.Cut(text, separator); trim(after) != "" {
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

// readRow splits the row that starts with text. It consumes further lines only
// if they complete a quoted cell.
func readRow(input *lines, text, separator string) ([]string, error) {
	cells, err := splitRow(text, separator)
	extra := 0
	for errors.Is(err, errOpenQuote) && extra < maxAhead && len(text) <= maxLine && input.await(extra+1) {
		if input.ahead[extra].err != nil {
			break
		}
		text += "\n" + input.ahead[extra].text
		extra++
		cells, err = splitRow(text, separator)
	}
	if err != nil && extra > 0 {
		return nil, errOpenQuote
	}
	input.skip(extra)
	return cells, err
}
