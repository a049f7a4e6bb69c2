package coded_test

import (
	"testing"

	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

func TestBacklogLastsForItsSlotAndTheNextTwo(t *testing.T) {
	var b coded.Backlog
	b.StartSlot()
	ststest.Equal(t, "active at first", b.Active(), false)
	b.Note()
	b.StartSlot()
	b.StartSlot()
	ststest.Equal(t, "active two slots on", b.Active(), true)
	b.StartSlot()
	ststest.Equal(t, "active three slots on", b.Active(), false)
}
