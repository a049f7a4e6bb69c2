package ingest

import (
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

const fractionAndZone = `(?:[.,](\d+))?\s*(?:([ap])(?:\.?m)?\b\.?)?\s*(?:(?:utc|gmt)?([+-])(\d\d?)(?::?(\d\d))?)?`

// Each pattern captures what precedes the time of day, its hour, minute, second
// and fraction, a or p, an offset's sign, hours and minutes, and what follows.
var clockPatterns = []*lazyregexp.Regexp{
	lazyregexp.New(`^(.*?\D|)(\d\d?):(\d\d?)(?::(\d\d?))?` + fractionAndZone + `((?:[^\d:].*)?)$`),
	lazyregexp.New(`^(\d+[-/.]\d+[-/.]\d+[ t_]+)(\d\d?)[.h-](\d\d)(?:[.-](\d\d))?` + fractionAndZone + `(\pL*)$`),
	lazyregexp.New(`^((?:19|20)\d{6}[ t_-]?)(\d\d)(\d\d)(\d\d)?` + fractionAndZone + `(\pL*)$`),
	lazyregexp.New(`^(\d+[-/. ]\d+[-/. ]\d+ )(\d\d?)(?: (\d\d?))?(?: (\d\d?))?` + fractionAndZone + `(\pL*)$`),
}

// A stamp is a date and time as written.
type stamp struct {
	date  date
	clock time.Duration  // since midnight
	zone  *time.Location // nil if it gives no offset
	word  string         // perhaps a zone's abbreviation
}

// longestStamp bounds the length of a date and time, which keeps the patterns quick.
const longestStamp = 100

func scanStamp(text string) (s stamp, ok bool) {
	if len(text) > longestStamp {
		return s, false
	}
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
		hour %= 12
		if half == "p" {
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

// isStamp reports whether a cell is a date, with or without a time, and not a number.
func isStamp(cell string) bool {
	if !strings.ContainsAny(cell, digits) || spell(cell).marks() != 0 {
		return false
	}
	s, ok := scanStamp(cell)
	days, _ := s.date.days([len(dateOrders)]bool{})
	return ok && len(days) > 0 && (s.word == "" || s.clock != 0 || s.zone != nil)
}
