package medium

import (
	"math/rand/v2"
	"testing"
	"time"
)

func TestBurstsKeepTheMeanLossAndLast(t *testing.T) {
	const frames = 100_000
	for burst, wantChanges := range map[time.Duration]float64{0: 0.42, time.Second: 0.04} {
		a := air{delivery: [][]float64{{0, 0.7}, {0.7, 0}}, random: rand.New(rand.NewPCG(1, 1))}
		a.SetBurst(burst)
		var heard, changes float64
		last := false
		now := time.Unix(0, 0)
		for range frames {
			now = now.Add(100 * time.Millisecond)
			passed := a.passes(0, 1, now)
			if passed {
				heard += 1.0 / frames
			}
			if passed != last {
				changes += 1.0 / frames
			}
			last = passed
		}
		if heard < 0.67 || heard > 0.73 || changes < 0.9*wantChanges || changes > 1.1*wantChanges {
			t.Errorf("bursts of %v: %.3f of the frames are heard, and the link changes with %.3f", burst, heard, changes)
		}
	}
}
