package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

var (
	dateOrders = [...]string{"dmy", "mdy", "ymd"}
	dateToken  = lazyregexp.New(`\d+|\pL+`)

	errNoDate = errors.New("no such date")
)

// A date is a day as written: three numbers, in an order that may be open.
type date struct {
	parts [3]string
	order string // empty if open
}

// A calendar learns the order of an input's dates from the orders they rule out.
type calendar struct {
	ruledOut [len(dateOrders)]bool
	repeated map[[2]string]time.Time // see placeRepeated
}

// scanDate reads a date in lower case. It also returns any word left over,
// which may name a zone.
func scanDate(text string) (d date, word string, ok bool) {
	var numbers []string
	month := ""
	for _, token := range dateToken.FindAllString(text, 8) {
		switch {
		case token[0] >= '0' && token[0] <= '9':
			numbers = append(numbers, token)
		case month == "" && monthNumber(token) != "":
			month = monthNumber(token)
		case isFiller(token):
		case word == "":
			word = token
		default:
			return d, "", false
		}
	}
	switch {
	case month != "" && len(numbers) == 2 && len(numbers[0]) == 4:
		d = date{[3]string{numbers[0], month, numbers[1]}, "ymd"}
	case month != "" && len(numbers) == 2:
		d = date{[3]string{numbers[0], month, numbers[1]}, "dmy"}
	case month == "" && len(numbers) == 1 && len(numbers[0]) == 8:
		d = date{[3]string{numbers[0][:4], numbers[0][4:6], numbers[0][6:]}, "ymd"}
	case month == "" && len(numbers) == 3 && len(numbers[0]) == 4:
		d = date{[3]string(numbers), "ymd"}
	case month == "" && len(numbers) == 3:
		d = date{parts: [3]string(numbers)}
	default:
		return d, "", false
	}
	return d, word, true
}

func abbreviates(word, name string) bool {
	return len(word) >= 3 && strings.HasPrefix(strings.ToLower(name), word)
}

func monthNumber(word string) string {
	for month := time.January; month <= time.December; month++ {
		if abbreviates(word, month.String()) {
			return strconv.Itoa(int(month))
		}
	}
	return ""
}

func isFiller(word string) bool {
	for day := time.Sunday; day <= time.Saturday; day++ {
		if abbreviates(word, day.String()) {
			return true
		}
	}
	return slices.Contains([]string{"t", "at", "of", "st", "nd", "rd", "th"}, word)
}

// in returns the day's midnight in UTC, if it exists in the given order.
func (d date) in(order string) (time.Time, bool) {
	part := func(letter string) string { return d.parts[strings.Index(order, letter)] }
	year, month, day := atoi(part("y")), atoi(part("m")), atoi(part("d"))
	switch digits := len(part("y")); {
	case digits == 2 && year < 69: // as POSIX has it
		year += 2000
	case digits == 2:
		year += 1900
	case digits != 4:
		return time.Time{}, false
	}
	midnight := time.Date(year, time.Month(month), day, 0, 0, 0, 0, time.UTC)
	return midnight, int(midnight.Month()) == month && midnight.Day() == day
}

// days lists the different days that d can be in the orders not ruled out.
func (d date) days(ruledOut [len(dateOrders)]bool) (days []time.Time, orders []string) {
	for i, order := range dateOrders {
		if day, ok := d.in(order); ok && !ruledOut[i] && !slices.ContainsFunc(days, day.Equal) {
			days, orders = append(days, day), append(orders, order)
		}
	}
	return days, orders
}

// learn reports whether d, taken alone, can be more than one day.
func (c *calendar) learn(d date) (doubtful bool) {
	if d.order != "" {
		return false
	}
	days, _ := d.days([len(dateOrders)]bool{})
	for i, order := range dateOrders {
		if _, ok := d.in(order); !ok && len(days) > 0 {
			c.ruledOut[i] = true
		}
	}
	return len(days) > 1
}

// resolveDate returns the day's midnight in UTC. The hint is an order that a header names.
func (p *parser) resolveDate(d date, hint string) (time.Time, error) {
	order := cmp.Or(d.order, p.DateOrder)
	if _, fits := d.in(cmp.Or(hint, dateOrders[0])); order == "" && fits {
		order = hint
	}
	if order != "" {
		if day, ok := d.in(order); ok {
			return day, nil
		}
		return time.Time{}, fmt.Errorf("%w in the order %s", errNoDate, order)
	}
	days, orders := d.days(p.calendar.ruledOut)
	if len(days) == 0 { // the input mixes orders
		days, orders = d.days([len(dateOrders)]bool{})
	}
	switch len(days) {
	case 0:
		return time.Time{}, errNoDate
	case 1:
		return days[0], nil
	}
	choices := make([]string, len(days))
	for i, day := range days {
		choices[i] = fmt.Sprintf("--date-order %s for %s", orders[i], day.Format("2 January 2006"))
	}
	return time.Time{}, ambiguous("the order of day and month is ambiguous: give %s", strings.Join(choices, ", or "))
}

// atoi reads digits that a pattern has matched. An empty match is zero.
func atoi(digits string) int {
	number, _ := strconv.Atoi(digits)
	return number
}
