package topology

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"

	"github.com/necorpia/necorpia/internal/text/textfile"
)

// MaxNodes is the most nodes that a links file may name.
const MaxNodes = 4096

// columnNames lists the headings understood for the sender, the receiver and
// the delivery, in the order that a file without a header has them.
var columnNames = [3][]string{
	{"from", "source", "src", "sender"},
	{"to", "target", "dst", "destination", "receiver"},
	{"delivery", "probability", "pdr", "prr"},
}

// Load reads a table of from,to,delivery rows, where delivery is the chance
// that one broadcast is heard: 0.75, 0,75 or 75%. Cells are parted by commas,
// semicolons, tabs, bars or spaces. The header is optional and may follow a title.
// Names come out sorted, numbers by value.
func Load(path string) (*Links, error) {
	content, err := os.ReadFile(path)
	if err != nil {
		return nil, fmt.Errorf("links file: %w", err)
	}
	text, err := textfile.Decode(content)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	links, err := parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return links, nil
}

type pair struct{ from, to string }

func parse(text string) (*Links, error) {
	lines := strings.Split(text, "\n")
	layout, first := findLayout(lines)
	if first < 0 {
		return nil, errors.New(`no links found: expected the header "from,to,delivery", then rows such as "1,2,0.9"`)
	}
	measured := map[pair]float64{}
	for i := first; i < len(lines); i++ {
		cells := split(lines[i], layout.separator)
		if _, header := headerColumns(cells); header || isBlank(cells) {
			continue
		}
		link, delivery, err := layout.row(cells)
		if earlier, seen := measured[link]; err == nil && seen && earlier != delivery {
			err = fmt.Errorf("the link from %s to %s was already given as %v; keep one of the two rows",
				link.from, link.to, earlier)
		}
		if err != nil {
			return nil, fmt.Errorf("line %d: %w", i+1, err)
		}
		measured[link] = delivery
	}
	return assemble(measured)
}

// tableLayout says how to cut a line, and where its three cells are.
type tableLayout struct {
	separator rune
	columns   [3]int
	width     int
}

// findLayout returns the layout and the index of the first line of the table:
// its header if it has one, else the first line that reads as a link, else -1.
func findLayout(lines []string) (tableLayout, int) {
	const separators = "\t;|, "
	for i, line := range lines {
		for _, separator := range separators {
			cells := split(line, separator)
			if columns, ok := headerColumns(cells); ok {
				return tableLayout{separator: separator, columns: columns, width: len(cells)}, i
			}
		}
	}
	for i, line := range lines {
		for _, separator := range separators {
			cells := split(line, separator)
			if len(cells) >= 3 && !isBlank(cells) {
				if _, err := parseNumber(cells[2]); err == nil {
					return tableLayout{separator: separator, columns: [3]int{0, 1, 2}, width: 3}, i
				}
			}
		}
	}
	return tableLayout{}, -1
}

func split(line string, separator rune) []string {
	if separator == ' ' {
		return strings.Fields(line)
	}
	reader := csv.NewReader(strings.NewReader(line))
	reader.Comma = separator
	reader.LazyQuotes = true
	reader.TrimLeadingSpace = separator != '\t'
	cells, _ := reader.Read() // with lazy quotes, only an empty line fails
	for i, cell := range cells {
		cells[i] = strings.TrimSpace(cell)
	}
	return cells
}

// isBlank reports whether the cells are an empty row or a comment.
func isBlank(cells []string) bool {
	joined := strings.Join(cells, "")
	return joined == "" || joined[0] == '#'
}

func headerColumns(cells []string) (columns [3]int, ok bool) {
	for i, names := range columnNames {
		columns[i] = slices.IndexFunc(cells, func(cell string) bool {
			return slices.Contains(names, strings.ToLower(cell))
		})
		if columns[i] < 0 {
			return columns, false
		}
	}
	return columns, true
}

func (t tableLayout) row(cells []string) (pair, float64, error) {
	if len(cells) > t.width && strings.Join(cells[t.width:], "") != "" {
		return pair{}, 0, fmt.Errorf("%d cells where %d are expected; write decimals with a point, or quote them",
			len(cells), t.width)
	}
	for i, column := range t.columns {
		if column >= len(cells) || cells[column] == "" {
			return pair{}, 0, fmt.Errorf("the %q cell is missing", columnNames[i][0])
		}
	}
	cell := cells[t.columns[2]]
	delivery, err := parseNumber(cell)
	if err != nil || !(delivery >= 0 && delivery <= 1) {
		return pair{}, 0, fmt.Errorf("delivery %q is not a chance from 0 to 1, such as 0.75 or 75%%", cell)
	}
	return pair{cells[t.columns[0]], cells[t.columns[1]]}, delivery, nil
}

func parseNumber(cell string) (float64, error) {
	digits, percent := strings.CutSuffix(strings.Replace(cell, ",", ".", 1), "%")
	if percent {
		digits = strings.TrimSpace(digits) + "e-2"
	}
	return strconv.ParseFloat(digits, 64)
}

func assemble(measured map[pair]float64) (*Links, error) {
	index := map[string]int{}
	for link := range measured {
		index[link.from] = 0
		index[link.to] = 0
	}
	if len(index) < 2 || len(index) > MaxNodes {
		return nil, fmt.Errorf("names %d nodes; a mesh has from 2 to %d", len(index), MaxNodes)
	}
	l := unlinked(slices.SortedFunc(maps.Keys(index), func(a, b string) int {
		return cmp.Or(cmp.Compare(len(a), len(b)), cmp.Compare(a, b))
	}))
	for i, name := range l.Names {
		index[name] = i
	}
	for link, delivery := range measured {
		if link.from != link.to {
			l.Delivery[index[link.from]][index[link.to]] = delivery
		}
	}
	return l, nil
}
