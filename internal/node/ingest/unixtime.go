package ingest

import (
	"errors"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

var (
	unixNumber = lazyregexp.New(`^(\d{9,19})(?:[.,](\d+))?$`)
	// unixWithExponent matches a number of as many digits, as programs print a float.
	unixWithExponent = lazyregexp.New(`^([1-9])(?:[.,](\d+))?[eE]\+?(0?[89]|1[0-8])$`)
)

// roundedDigits is the most digits that spreadsheets, awk and printf keep of a float
// by default. Seven leave a time up to eight minutes off, and six over an hour.
const roundedDigits = 7

var errRoundedTime = errors.New("this Unix time may have been rounded, by minutes or more; write it with all its digits")

// unixTime reads seconds, milliseconds, microseconds or nanoseconds since 1970,
// whichever gives a year from 1973 to 2099.
func unixTime(text string) (time.Time, bool) {
	plain, rounded := withoutExponent(text)
	if rounded {
		return time.Time{}, false
	}
	match := unixNumber.FindStringSubmatch(plain)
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

// withoutExponent writes out a Unix time such as 1.773482401e+09, and reports whether
// it has too few digits to trust. It returns any other text as it is.
func withoutExponent(text string) (plain string, rounded bool) {
	match := unixWithExponent.FindStringSubmatch(text)
	if match == nil {
		return text, false
	}
	significant := match[1] + match[2]
	rounded = len(significant) <= roundedDigits
	whole := atoi(match[3]) + 1
	if len(significant) <= whole {
		return significant + strings.Repeat("0", whole-len(significant)), rounded
	}
	return significant[:whole] + "." + significant[whole:], rounded
}

// isRecentUnixTime reports whether a number is the Unix time of a moment in the last
// year. A counter seldom falls in so narrow a range.
func isRecentUnixTime(text string, now time.Time) bool {
	const shortest = len("1773482400")
	if len(text) < shortest {
		return false
	}
	moment, isUnix := unixTime(text)
	return isUnix && moment.After(now.AddDate(-1, 0, 0)) && moment.Before(now.AddDate(0, 0, 1))
}
