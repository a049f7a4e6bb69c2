package printable

import "fmt"

// Count gives a number with its noun, as in "1 hop" and "2 hops". The noun's
// plural must be regular.
func Count[N int | int64 | uint64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	return fmt.Sprintf("%d %ss", n, noun)
}
