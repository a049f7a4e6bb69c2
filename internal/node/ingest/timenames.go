package ingest

import (
	"cmp"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// The keys of names that give a part of a time.
const (
	dateKey      = "date"
	timeKey      = "time"
	yearKey      = "year"
	monthKey     = "month"
	dayKey       = "day"
	dayOfYearKey = "doy"
	hourKey      = "hour"
	minuteKey    = "minute"
	secondKey    = "second"
	// clockKey is a time of day that may be written without a colon.
	clockKey = "hhmm"
	zoneKey  = "timezone"
	// likelyKey is a name that often gives the time, but also counts other things.
	likelyKey = "likely"
)

// timeSpellings lists the names of each key, in lower case and without punctuation.
var timeSpellings = map[string]string{
	timeKey:      "time",
	"timestamp":  "timestamp",
	"datetime":   "datetime dateandtime",
	dateKey:      "date",
	yearKey:      "year yr yyyy",
	monthKey:     "month mon mo",
	dayKey:       "day dy dd",
	dayOfYearKey: "doy dayofyear yday jday julianday",
	hourKey:      "hour hr hh",
	minuteKey:    "minute min mn",
	secondKey:    "second sec ss",
	clockKey:     "hhmm hourminute hrmn timeofday",
	zoneKey:      "timezone tz tzcd utcoffset",
	likelyKey: "ts dt epoch unix unixtime unixtimestamp epochtime timestampms timems timeiso isotime " +
		"createdat recordedat measuredat observedat receivedat",
}

var timeKeys = func() map[string]string {
	keys := make(map[string]string)
	for key, spellings := range timeSpellings {
		for spelling := range strings.FieldsSeq(spellings) {
			keys[spelling] = key
		}
	}
	return keys
}()

// certainTimeNames always give the time of a table, whose rows are refused if they hold
// none there. Outside a table only "time" is as certain. Any other name gives the time
// only if it holds one, since a "timestamp" may be a device's uptime.
var certainTimeNames = [][]string{
	{"date", "time"}, {"time"}, {"timestamp"}, {"datetime"}, {"date time"}, {"date_time"}, {"date/time"}, {"date"},
	{"year", "month", "day", "hour", "minute", "second"}, {"year", "month", "day", "hour", "minute"},
	{"year", "month", "day", "hour"}, {"year", "month", "day"},
}

var bracketed = lazyregexp.New(`\s*[(\[].*[)\]]$`)

// earliestLikelyYear keeps a count of milliseconds since boot from passing for Unix time.
const earliestLikelyYear = 2010

// A timeName is what a name says about time.
type timeName struct {
	key       string // empty if it says nothing
	zone      string // a label
	decorated bool   // it has more than its key and a remark in brackets, as time_utc has
}

func readTimeName(name string) timeName {
	if len(name) > maxLabel {
		return timeName{}
	}
	bare := withoutRemark(foldName(name))
	read := timeName{key: timeKeys[squeeze(bare)], zone: zoneLabel(name)}
	if read.key != "" {
		read.decorated = !startsWithLetter(bare)
		return read
	}
	word := squeeze(strings.Replace(bare, strings.ToLower(read.zone), "", 1))
	if word == "" && read.zone != "" {
		// A column that is only named after a zone holds its clock. An abbreviation
		// there is a name, and too slight a ground to move times by.
		if isAbbreviation(read.zone) {
			read.zone = ""
		}
		return timeName{key: clockKey, zone: read.zone, decorated: true}
	}
	for _, affix := range []string{"utc", "local"} {
		shorter := strings.TrimSuffix(strings.TrimPrefix(word, affix), affix)
		if shorter != word && affix == "utc" {
			read.zone = cmp.Or(read.zone, affix)
		}
		word = shorter
	}
	return timeName{key: timeKeys[word], zone: read.zone, decorated: true}
}

func withoutRemark(name string) string {
	if !strings.ContainsAny(name, "([") {
		return name
	}
	return bracketed.ReplaceAllString(name, "")
}

func squeeze(name string) string {
	return strings.Map(func(char rune) rune {
		if unicode.IsLetter(char) || unicode.IsDigit(char) {
			return char
		}
		return -1
	}, name)
}

// certainTimeColumns returns the columns that certainly give the time, or nil.
func certainTimeColumns(names []string) []int {
	bare := make([]string, len(names))
	for i, name := range names {
		bare[i] = withoutRemark(name)
	}
	for _, wanted := range certainTimeNames {
		columns := indexes(bare, wanted)
		if !slices.Contains(columns, -1) {
			return columns
		}
	}
	return nil
}

func indexes(names, wanted []string) []int {
	found := make([]int, len(wanted))
	for i, name := range wanted {
		found[i] = slices.Index(names, name)
	}
	return found
}

// timeChoices are the groups of cells that could give the time, each list best first.
type timeChoices struct {
	withClock [][]int
	dateOnly  [][]int
	likely    [][]int
}

func findTimeChoices(cells []cell) timeChoices {
	var choices timeChoices
	var plain, all map[string]int
	for i, c := range cells {
		name := c.column.timeName
		if name.key == "" || c.leaf != nil || c.role == roleOnlyValue || c.kind == emptyCell {
			continue
		}
		if all == nil {
			plain = make(map[string]int)
			all = make(map[string]int)
		}
		if name.key == likelyKey || name.key == clockKey {
			choices.likely = append(choices.likely, []int{i})
		}
		// Of time_local and time_utc, the one with a zone is the safer.
		earlier, taken := all[name.key]
		if !taken || name.zone != "" && cells[earlier].column.timeName.zone == "" {
			all[name.key] = i
		}
		_, taken = plain[name.key]
		if !taken && !name.decorated {
			plain[name.key] = i
		}
	}
	if all == nil {
		return choices
	}
	// Beside "max", "min" is a measurement.
	minute, hasMinute := all[minuteKey]
	isMax := func(c cell) bool { return c.column.folded == "max" }
	if hasMinute && cells[minute].column.folded == "min" && slices.ContainsFunc(cells, isMax) {
		delete(plain, minuteKey)
		delete(all, minuteKey)
	}
	choices.withClock = append(presentGroups(plain, groupsWithClock), presentGroups(all, groupsWithClock)...)
	choices.dateOnly = append(presentGroups(plain, dateGroups), presentGroups(all, dateGroups)...)
	return choices
}

var (
	dateGroups = [][]string{{dateKey}, {yearKey, monthKey, dayKey}, {yearKey, dayOfYearKey}}

	groupsWithClock = slices.Concat(
		afterEachDate(timeKey),
		[][]string{{timeKey}, {"timestamp"}, {"datetime"}},
		afterEachDate(hourKey, minuteKey, secondKey),
		afterEachDate(hourKey, minuteKey),
		afterEachDate(hourKey),
		afterEachDate(clockKey),
	)
)

func afterEachDate(clock ...string) (groups [][]string) {
	for _, date := range dateGroups {
		groups = append(groups, slices.Concat(date, clock))
	}
	return groups
}

// presentGroups returns the cells of each group whose keys are all present.
func presentGroups(present map[string]int, groups [][]string) (found [][]int) {
	for _, keys := range groups {
		var cells []int
		for _, key := range keys {
			i, ok := present[key]
			if !ok {
				break
			}
			cells = append(cells, i)
		}
		if len(cells) == len(keys) {
			found = append(found, cells)
		}
	}
	return found
}

// holdsTime reports whether a group of cells holds a time beyond reasonable doubt.
func holdsTime(cells []cell, group []int) bool {
	text := joinTime(cells, group)
	if _, err := time.Parse(time.RFC3339, text); err == nil {
		return true
	}
	moment, isUnix := unixTime(text)
	if isUnix && moment.Year() >= earliestLikelyYear {
		return true
	}
	if !isDigits(text) {
		return isStamp(text)
	}
	// Eight digits may be any count, unless they are called a date.
	const dateDigits = len("20260314")
	s, ok := scanStamp(text)
	day, exists := s.date.in("ymd")
	isDate := cells[group[0]].column.timeName.key == dateKey
	return ok && exists && day.Year() >= earliestLikelyYear && (isDate || len(text) > dateDigits)
}

// timeColumns returns the folded names that the user gave.
func (p *parser) timeColumns() []string {
	if p.timeless() {
		return nil
	}
	return columnNames(p.TimeColumns)
}

// timeless reports whether the user wants every reading to take the time of sending.
func (p *parser) timeless() bool {
	return slices.Equal(p.TimeColumns, []string{"none"})
}
