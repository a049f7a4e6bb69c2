package alert_test

import (
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/sink/alert"
)

func TestARuleThatMatchesNothingIsNamed(t *testing.T) {
	f := newFarm(t, `alert = [
		{ name = "frost", value = "temperature", below = 1, node = "North shed", sensor = "air" },
		{ name = "gone", silent = "15m" },
		{ name = "no air", silent = "15m", sensor = "air" },
		{ name = "wrong value", value = "Temperature", below = 1 },
		{ name = "wrong sensor", value = "temperature", below = 1, sensor = "soil" },
		{ name = "wrong node", silent = "15m", node = "South shed" },
	]
	node = [{ name = "a", label = "North shed" }]`)
	if idle := alert.Idle(f.roster.View(f.now)); len(idle) > 0 {
		t.Errorf("before any reading, %q are idle", idle)
	}
	f.give("a", "air", 0, 20.0)
	f.run(slot)
	if idle := alert.Idle(f.roster.View(f.now)); !slices.Equal(idle, []string{"wrong value", "wrong sensor", "wrong node"}) {
		t.Errorf("%q are idle", idle)
	}
}
