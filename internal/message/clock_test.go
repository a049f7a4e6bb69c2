package message

import (
	"encoding/hex"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

func TestTheClockSectionKeepsItsBytes(t *testing.T) {
	const pinned = "01020304" + "02" + "00" + "0a0b0c0d" + "00" + "80e0e5a401"
	news := dating.News{{ID: 0x01020304, Doubt: dating.Doubted}, {ID: 0x0a0b0c0d, Shift: 48 * time.Hour}}
	if got := hex.EncodeToString(appendClock(nil, news)); got != pinned {
		t.Errorf("the section is %s", got)
	}
	for text, want := range map[string]dating.News{
		pinned:         news,
		"010203040900": news[:1], // a grade of a later release
		"000000000200": nil,      // no run has the id 0
		"0102030402":   nil,
	} {
		body, _ := hex.DecodeString(text)
		in := cursor{rest: body}
		got := in.clock()
		if in.failed != (want == nil) || want != nil && !slices.Equal(got, want) {
			t.Errorf("%s reads as %v; failed: %v", text, got, in.failed)
		}
	}
}
