package export

import (
	"bufio"
	"encoding/csv"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/internal/text/printable"
	"github.com/necorpia/necorpia/sensing"
)

// maxColumns is below what spreadsheets open, and bounds memory.
const maxColumns = 16_000

// writeCSV gives each name of a value a column, which takes a first pass.
func writeCSV(out *bufio.Writer, readings Readings) error {
	header := slices.Clone(ownColumns)
	columns := make(map[string]int)
	taken := make(titles)
	err := each(readings, func(r sensing.Reading) error {
		for _, field := range r.Values {
			if _, known := columns[field.Name]; known {
				continue
			}
			if len(header) == maxColumns {
				return fmt.Errorf("the readings have more than %d names of values; filter them, or use --format jsonl",
					maxColumns)
			}
			columns[field.Name] = len(header)
			header = append(header, taken.claim(textCell(field.Name)))
		}
		return nil
	})
	table := csv.NewWriter(out)
	defer table.Flush()
	if err == nil {
		err = table.Write(header)
	}
	if err != nil {
		return err
	}
	row := make([]string, len(header))
	return each(readings, func(r sensing.Reading) error {
		clear(row)
		// These cells follow the order of ownColumns.
		copy(row, []string{
			r.ID.String(),
			r.Time.UTC().Format(time.RFC3339Nano),
			strconv.FormatBool(r.Uncertain),
			textCell(r.Node),
			textCell(r.Sensor),
		})
		if r.Position != nil {
			row[latColumn] = cell(r.Position.Lat)
			row[lonColumn] = cell(r.Position.Lon)
		}
		for _, field := range r.Values {
			row[columns[field.Name]] = cell(field.Value)
		}
		return table.Write(row)
	})
}

func cell(value any) string {
	if text, isText := value.(string); isText {
		return textCell(text)
	}
	return string(jsonvalue.Of(value))
}

// textCell spells out control characters, and puts an apostrophe wherever a
// spreadsheet could start a formula: in front, and after a semicolon, which is
// the separator in many languages.
func textCell(text string) string {
	parts := strings.Split(printable.Text(text), ";")
	for i, part := range parts {
		if start := strings.TrimLeft(part, ` "`); strings.IndexAny(start, "=+-@＝＋－＠") == 0 {
			parts[i] = "'" + part
		}
	}
	return strings.Join(parts, ";")
}
