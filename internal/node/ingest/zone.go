package ingest

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"time"
	"unicode"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// maxRepeated bounds the sensors followed through an hour that occurs twice.
const maxRepeated = 4096

// abbreviations gives the offsets of the zone abbreviations that have one meaning.
var abbreviations = map[string]string{
	"wet": "+0", "west": "+1", "cet": "+1", "cest": "+2", "mez": "+1", "mesz": "+2", "eet": "+2", "eest": "+3",
	"msk": "+3", "sast": "+2", "sgt": "+8", "hkt": "+8", "jst": "+9", "kst": "+9",
	"awst": "+8", "acst": "+9:30", "acdt": "+10:30", "aest": "+10", "aedt": "+11", "nzst": "+12", "nzdt": "+13",
	"est": "-5", "edt": "-4", "cdt": "-5", "mst": "-7", "mdt": "-6", "pst": "-8", "pdt": "-7",
	"akst": "-9", "akdt": "-8", "hst": "-10", "brt": "-3",
}

// sharedAbbreviations each name several zones in wide use.
var sharedAbbreviations = []string{"cst", "ist", "bst", "ast", "gst"}

// seasonalZones gives the zone whose clocks change between two abbreviations.
var seasonalZones = map[string]string{
	"wet/west": "Europe/Lisbon", "gmt/bst": "Europe/London", "cet/cest": "Europe/Brussels", "mez/mesz": "Europe/Berlin",
	"eet/eest": "Europe/Athens", "acst/acdt": "Australia/Adelaide", "aest/aedt": "Australia/Sydney",
	"nzst/nzdt": "Pacific/Auckland", "ast/adt": "America/Halifax", "est/edt": "America/New_York",
	"cst/cdt": "America/Chicago", "mst/mdt": "America/Denver", "pst/pdt": "America/Los_Angeles",
	"akst/akdt": "America/Anchorage",
}

// hourFractions gives the minutes of an offset that is written in decimal hours.
var hourFractions = map[string]string{"": "", "5": ":30", "75": ":45"}

var (
	offsetZone = lazyregexp.New(`^(?i:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?$`)
	// zoneInText finds an offset or a zone's full name among other words.
	zoneInText = lazyregexp.New(`(?i:utc|gmt) ?[+-] ?\d\d?(?::?\d\d|\.\d+)?|[+-]\d\d:\d\d|^[+-]\d{4}$|` +
		`(?i:utc|gmt) ?(?:0[1-9]|1\d):\d\d|` + // an offset that has lost its sign names no zone, and is refused
		`(?:Africa|America|Antarctica|Asia|Atlantic|Australia|Etc|Europe|Indian|Pacific|US)/[\w/+-]+`)
)

// ParseZone reads a zone's name, such as Europe/Paris, or an offset, such as +01:00.
// No name gives nil.
func ParseZone(name string) (*time.Location, error) {
	var s stamp
	match := offsetZone.FindStringSubmatch(name)
	if match != nil && s.setOffset(match[1:]) {
		return s.zone, nil
	}
	switch strings.ToLower(name) {
	case "":
		return nil, nil
	case "local":
		return time.Local, nil
	case "utc", "z":
		return time.UTC, nil
	}
	zone, err := time.LoadLocation(name)
	if err != nil {
		return nil, fmt.Errorf("unknown zone %q: want a name such as Europe/Paris, local, or an offset such as +01:00", name)
	}
	return zone, nil
}

// zoneLabel returns the part of text that names a zone, or "".
func zoneLabel(text string) string {
	text = typography.Replace(text)
	if strings.ContainsAny(text, "+-/:") {
		label := zoneInText.FindString(text)
		if label != "" {
			return label
		}
	}
	words := strings.FieldsFunc(text, func(char rune) bool { return !unicode.IsLetter(char) })
	for i := 1; i < len(words); i++ {
		one := strings.ToLower(words[i-1])
		other := strings.ToLower(words[i])
		seasonal := cmp.Or(seasonalZones[one+"/"+other], seasonalZones[other+"/"+one])
		if seasonal != "" {
			return seasonal
		}
	}
	for _, word := range words {
		if isUniversal(word) || isAbbreviation(word) {
			return word
		}
	}
	return ""
}

// parseLabel returns the zone of a label, or nil if it names none.
func parseLabel(label string) *time.Location {
	name := strings.ReplaceAll(label, " ", "")
	hours, fraction, isDecimal := strings.Cut(name, ".")
	minutes, known := hourFractions[strings.TrimRight(fraction, "0")]
	if isDecimal && known {
		name = hours + minutes
	}
	zone, _ := ParseZone(name) // nil stands for the error
	return zone
}

func isUniversal(word string) bool {
	return strings.EqualFold(word, "utc") || strings.EqualFold(word, "gmt")
}

func isAbbreviation(word string) bool {
	word = strings.ToLower(word)
	return abbreviations[word] != "" || slices.Contains(sharedAbbreviations, word)
}

// zoneOf returns the zone of a stamp whose clock shows wall. What the stamp itself says
// comes first, then the label that stands near it, and then the user's word. The user
// does overrule a label's abbreviation, since people write CET all summer.
func (p *parser) zoneOf(s stamp, wall time.Time, label string) (*time.Location, error) {
	switch {
	case s.zone != nil:
		return s.zone, nil
	case s.word != "":
		return p.abbreviatedZone(s.word, wall)
	case isAbbreviation(label) && p.Zone == nil:
		return p.abbreviatedZone(label, wall)
	case label != "" && !isAbbreviation(label):
		return p.labelledZone(label)
	case p.Zone == nil && !p.sampled.IsZero():
		p.note("times that name no zone are read in this machine's zone; the sensor's zone key changes that")
	case p.Zone == nil:
		p.note("times that name no zone are read as UTC; --zone changes that")
	}
	return p.defaultZone(), nil
}

func (p *parser) defaultZone() *time.Location {
	if p.sampled.IsZero() {
		return cmp.Or(p.Zone, time.UTC)
	}
	return cmp.Or(p.Zone, time.Local)
}

func (p *parser) labelledZone(label string) (*time.Location, error) {
	if isUniversal(label) {
		return time.UTC, nil
	}
	zone, known := p.zones[label]
	if !known {
		zone = parseLabel(label)
		if len(p.zones) < maxColumns {
			p.zones[label] = zone
		}
	}
	switch {
	case zone != nil:
		p.noteAbout(label, "times are read in %s, which the input names", label)
		return zone, nil
	case p.Zone != nil:
		return p.Zone, nil
	}
	return nil, fmt.Errorf("%.40q is not a zone known here: give --zone", label)
}

// abbreviatedZone prefers the meaning that the default zone gives to a word.
func (p *parser) abbreviatedZone(word string, wall time.Time) (*time.Location, error) {
	for _, near := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		name, offset := wall.Add(near).In(p.defaultZone()).Zone()
		if strings.EqualFold(name, word) {
			return time.FixedZone(name, offset), nil
		}
	}
	name := strings.ToUpper(word)
	offset := abbreviations[strings.ToLower(word)]
	if offset == "" {
		return nil, fmt.Errorf("%.10q does not name one zone: give --zone, such as --zone America/Chicago for CST", name)
	}
	p.noteAbout(name, "%s is read as UTC%s", name, offset)
	return ParseZone(offset)
}

// place finds the moment at which clocks in zone showed wall.
func (p *parser) place(wall time.Time, zone *time.Location, source [2]string) (time.Time, error) {
	var moments []time.Time
	for _, near := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		_, offset := wall.Add(near).In(zone).Zone()
		moment := wall.Add(-time.Duration(offset) * time.Second)
		_, actual := moment.In(zone).Zone()
		if actual == offset {
			moments = append(moments, moment)
		}
	}
	if len(moments) == 0 {
		return time.Time{}, fmt.Errorf(
			"clocks in %s skipped it; if this one keeps winter time, give an offset such as --zone +01:00", zone)
	}
	first := moments[0]
	last := moments[len(moments)-1]
	if first.Equal(last) {
		return first, nil
	}
	// A fresh sample is of now, and needs no earlier row to place it.
	if p.sampled.Sub(last).Abs() < last.Sub(first)/2 {
		return last, nil
	}
	p.note("clocks in %s repeat an hour; its rows are taken to be oldest first", zone)
	return p.calendar.placeRepeated(first, last, source), nil
}

// placeRepeated settles a time in the hour that clocks repeat in autumn: it is
// the first, until its source's times step back.
func (c *calendar) placeRepeated(first, second time.Time, source [2]string) time.Time {
	if c.repeated == nil || len(c.repeated) >= maxRepeated {
		c.repeated = make(map[[2]string]time.Time)
	}
	moment := first
	previous := c.repeated[source]
	if !previous.Before(first) && !previous.After(second) {
		moment = second
	}
	c.repeated[source] = moment
	return moment
}
