//go:build !m4ri

package bench

import (
	"time"

	"github.com/necorpia/necorpia/nc"
)

// There is nothing to time: M4RI needs cgo, which released binaries lack.

func timeM4RI(int, int) []time.Duration { return nil }

func timeM4RIOn([]nc.Row, int) []time.Duration { return nil }
