package ingest

import (
	"cmp"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

const (
	fractionAndZone = `(?:[.,](\d+))?\s*(?:([ap])\.?m\b\.?)?\s*(?:(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?)?`
	// maxRepeated bounds the sensors followed through an hour that occurs twice.
	maxRepeated = 4096
)

// Each pattern captures what precedes the time of day, its hour, minute, second
// and fraction, a or p, an offset's sign, hours and minutes, and what follows.
var clockPatterns = []*regexp.Regexp{
	regexp.MustCompile(`^(.*?\D|)(\d\d?):(\d\d)(?::(\d\d))?` + fractionAndZone + `((?:[^\d:].*)?)$`),
	regexp.MustCompile(`^(\d+[-/.]\d+[-/.]\d+[ t_]+)(\d\d?)[.h-](\d\d)(?:[.-](\d\d))?` + fractionAndZone + `(\pL*)$`),
	regexp.MustCompile(`^((?:19|20)\d{6}[ t_-]?)(\d\d)(\d\d)(\d\d)?` + fractionAndZone + `(\pL*)$`),
	regexp.MustCompile(`^(\d+[-/. ]\d+[-/. ]\d+ )(\d\d?)(?: (\d\d?))?(?: (\d\d?))?` + fractionAndZone + `(\pL*)$`),
}

var unixNumber = regexp.MustCompile(`^(\d{9,19})(?:[.,](\d+))?$`)

// A stamp is a date and time as written.
type stamp struct {
	date  date
	clock time.Duration  // since midnight
	zone  *time.Location // nil if it gives no offset
	word  string         // perhaps a zone's abbreviation
}

func scanStamp(text string) (s stamp, ok bool) {
	text = strings.ToLower(typography.Replace(text))
	for _, pattern := range clockPatterns {
		if match := pattern.FindStringSubmatch(text); match != nil {
			if !s.setClock(match[2:7]) || !s.setOffset(match[7:10]) {
				return s, false
			}
			text = match[1] + " " + match[10]
			break
		}
	}
	s.date, s.word, ok = scanDate(text)
	if s.zone == nil && (s.word == "z" || s.word == "utc" || s.word == "gmt") {
		s.zone = time.UTC
	}
	return s, ok
}

func (s *stamp) setClock(parts []string) bool {
	hour, minute, second, half := atoi(parts[0]), atoi(parts[1]), atoi(parts[2]), parts[4]
	if half != "" {
		if hour > 12 {
			return false
		}
		if hour %= 12; half == "p" {
			hour += 12
		}
	}
	s.clock = time.Duration((hour*60+minute)*60+second)*time.Second + nanoseconds(parts[3])
	return minute < 60 && second <= 60 && s.clock <= 24*time.Hour && (parts[3] == "" || parts[2] != "")
}

func (s *stamp) setOffset(parts []string) bool {
	hours, minutes := atoi(parts[1]), atoi(parts[2])
	if parts[0] != "" {
		s.zone = time.FixedZone("", atoi(parts[0]+"1")*(hours*60+minutes)*60)
	}
	return hours < 24 && minutes < 60
}

// nanoseconds reads the digits of a fraction of a second.
func nanoseconds(fraction string) time.Duration {
	return time.Duration(atoi((fraction + "000000000")[:9]))
}

// unixTime reads seconds, milliseconds, microseconds or nanoseconds since 1970,
// whichever gives a year from 1973 to 2099.
func unixTime(text string) (time.Time, bool) {
	match := unixNumber.FindStringSubmatch(text)
	if match == nil || text[0] == '0' || len(match[1])%3 == 2 {
		return time.Time{}, false
	}
	whole := 9 + len(match[1])%3
	var seconds int64
	for _, digit := range match[1][:whole] {
		seconds = seconds*10 + int64(digit-'0')
	}
	moment := time.Unix(seconds, int64(nanoseconds(match[1][whole:]+match[2]))).UTC()
	return moment, moment.Year() < 2100
}

// parseTime reads the time of reading r.
func (p *parser) parseTime(text string, r sensing.Reading) (time.Time, error) {
	if moment, err := time.Parse(time.RFC3339, text); err == nil {
		return moment.UTC(), nil
	}
	s, ok := scanStamp(text)
	day, err := time.Time{}, errors.New("want a date and time such as 2026-03-01 12:00:00, or Unix time; see --time-column")
	if ok {
		day, err = p.resolveDate(s.date)
	}
	if err == nil {
		day, err = p.place(day.Add(s.clock), s, [2]string{r.Node, r.Sensor})
	} else if moment, ok := unixTime(text); ok {
		return moment, nil
	}
	if err != nil {
		return time.Time{}, fmt.Errorf("time %.40q: %w", text, err)
	}
	return day.UTC(), nil
}

// place finds the moment at which clocks in the stamp's zone showed wall.
func (p *parser) place(wall time.Time, s stamp, source [2]string) (time.Time, error) {
	zone := cmp.Or(s.zone, p.Zone, time.UTC)
	named := s.zone == nil && s.word != ""
	var moments []time.Time
	for _, near := range []time.Duration{-24 * time.Hour, 24 * time.Hour} {
		name, offset := wall.Add(near).In(zone).Zone()
		moment := wall.Add(-time.Duration(offset) * time.Second)
		if _, actual := moment.In(zone).Zone(); actual == offset && (!named || strings.EqualFold(name, s.word)) {
			moments = append(moments, moment)
		}
	}
	switch {
	case len(moments) == 0 && named:
		return time.Time{}, fmt.Errorf("%.10q is not a zone known here: give --zone, such as --zone Europe/Paris for CET", strings.ToUpper(s.word))
	case len(moments) == 0:
		return time.Time{}, fmt.Errorf("clocks in %s skipped it; if this one keeps winter time, give an offset such as --zone +01:00", zone)
	case s.zone == nil && p.Zone == nil:
		p.note("times that name no zone are read as UTC; --zone changes that")
	}
	if first, last := moments[0], moments[len(moments)-1]; !first.Equal(last) {
		return p.placeRepeated(first, last, source), nil
	}
	return moments[0], nil
}

// placeRepeated settles a time in the hour that clocks repeat in autumn: it is
// the first, until its source's times step back.
func (p *parser) placeRepeated(first, second time.Time, source [2]string) time.Time {
	p.note("clocks in %s repeat an hour; its rows are taken to be oldest first", p.Zone)
	if p.calendar.repeated == nil || len(p.calendar.repeated) >= maxRepeated {
		p.calendar.repeated = make(map[[2]string]time.Time)
	}
	moment := first
	if previous := p.calendar.repeated[source]; !previous.Before(first) && !previous.After(second) {
		moment = second
	}
	p.calendar.repeated[source] = moment
	return moment
}

var offsetZone = regexp.MustCompile(`^(?i:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?$`)

// ParseZone reads a zone's name, such as Europe/Paris, or an offset, such as +01:00.
// No name gives nil.
func ParseZone(name string) (*time.Location, error) {
	var s stamp
	if match := offsetZone.FindStringSubmatch(name); match != nil && s.setOffset(match[1:]) {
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
