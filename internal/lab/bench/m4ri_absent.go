//go:build !m4ri

package bench

import "time"

// timeM4RI has nothing to time: M4RI needs cgo, which released binaries lack.
func timeM4RI(int) []time.Duration { return nil }
