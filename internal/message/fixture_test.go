package message

import (
	"bytes"
	"encoding/hex"
	"os"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// frozen returns a sample of what the second release added to version 1: a datagram's body
// before it is sealed, a signed header or a reading. The samples were put together from
// docs/wire-format.md, without this package. The file never changes.
func frozen(t *testing.T, name string) []byte {
	t.Helper()
	text, err := os.ReadFile("testdata/v1-second-release.txt")
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(text)) {
		digits, found := strings.CutPrefix(line, name+" ")
		if !found {
			continue
		}
		sample, err := hex.DecodeString(strings.TrimSpace(digits))
		if err != nil {
			t.Fatal(err)
		}
		return sample
	}
	t.Fatalf("there is no sample %s", name)
	return nil
}

var frozenTime = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func TestTheSecondReleasesBodiesAreReadAndWrittenAsFrozen(t *testing.T) {
	for name, change := range map[string]func(*Body){
		"rescue": func(m *Body) {
			m.Advert.Coded = true
			m.Advert.Help = Rescue
			m.Advert.Depth = 4
			m.Reports = true // with an empty list
		},
		"seeks-sink": func(m *Body) { m.Advert.SeeksSink = true },
		"backlog":    func(m *Body) { m.Advert.Backlog = true },
		"insists": func(m *Body) {
			m.Asks = true
			m.Ask = Ask{Patience: 300 * time.Millisecond, Newest: true, Insists: true, Wants: []Want{{Slot: 7, Lane: 1}}}
		},
		"probe": func(m *Body) {
			m.Advert.Parent = 0x7788
			m.Advert.Cost += 64 * CostUnit
			m.Asks = true
		},
		"past-hop-limit": func(m *Body) { m.Advert = Advert{Sink: advert.Sink, Cost: NoCost, Hops: MaxHops + 1, Fresh: 7} },
	} {
		t.Run(name, func(t *testing.T) {
			want := Body{Advert: advert}
			want.Advert.Relays = false
			change(&want)
			if got := mustParse(t, frozen(t, name)); !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v", got, want)
			}
			expectFrozen(t, name, writerOf(want).Body())
		})
	}
}

func TestACodedDatagramWithRowsIsReadAndWrittenAsFrozen(t *testing.T) {
	want := Body{
		Advert:  advert,
		Asks:    true,
		Ask:     Ask{Patience: 300 * time.Millisecond},
		Reports: true,
		Heard:   []ShortID{0x0102, 0x0304},
	}
	want.Advert.Coded = true
	want.Advert.Help = 200
	want.Advert.Depth = 12
	generation := lane.Generation(advert.Sink)
	row, err := generation.Encode(Packet{Kind: KindReading, Body: frozen(t, "reading-vouched")}.Encode())
	if err != nil {
		t.Fatal(err)
	}

	got := mustParse(t, frozen(t, "coded-rows"))
	if len(got.Blocks) != 1 || got.Blocks[0].ID != lane {
		t.Fatalf("the blocks are %+v", got.Blocks)
	}
	rows, err := got.Blocks[0].Rows(generation)
	if err != nil || len(rows) != 1 || !bytes.Equal(rows[0], row) {
		t.Errorf("the rows are %x, want %x; %v", rows, row, err)
	}
	got.Blocks = nil
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %+v, want %+v", got, want)
	}
	w := writerOf(want)
	w.Row(lane, generation, row)
	expectFrozen(t, "coded-rows", w.Body())
}

func TestTheSecondReleasesHeadersAreReadAndWrittenAsFrozen(t *testing.T) {
	for name, change := range map[string]func(*Header){
		"header-burst":        func(h *Header) { h.Burst = Burst{Depth: 12, Step: 250 * time.Millisecond} },
		"header-heavy-load":   func(*Header) {},
		"header-cannot-store": func(h *Header) { h.CannotStore = true },
		"header-clock": func(h *Header) {
			h.Clock = dating.News{
				{ID: 0xa1a2a3a4, Doubt: dating.Doubted},
				{ID: 0xb1b2b3b4, Doubt: dating.Unconfirmed, Shift: -90 * time.Second},
				{ID: 0xc1c2c3c4, Doubt: dating.Synchronised, Shift: 48 * time.Hour},
			}
		},
	} {
		t.Run(name, func(t *testing.T) {
			want := &Header{
				HeaderID:   HeaderID{Sink: advert.Sink, Slot: 7, Parts: 1},
				Time:       frozenTime,
				Length:     10 * time.Second,
				Open:       5,
				Shape:      lane.Shape,
				Lanes:      2,
				Spread:     1,
				Quota:      8,
				BufferRows: 384,
				Forwarding: wire.Coded,
			}
			change(want)
			got, err := OpenHeader(frozen(t, name), keys)
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Fatalf("got %+v, want %+v; %v", got, want, err)
			}
			if got.Codes() != (name == "header-burst") {
				t.Errorf("Codes is %v, but only a header with a Burst asks for waves", got.Codes())
			}
			expectFrozen(t, name, want.Sign(signer))
		})
	}
}

func TestTheSecondReleasesReadingsAreReadAndWrittenAsFrozen(t *testing.T) {
	// The id is undated, so it is the same in every form.
	var id sensing.ID
	if err := id.UnmarshalText([]byte("0102030405060708cb9fb867e6bdceb0")); err != nil {
		t.Fatal(err)
	}
	for name, want := range map[string]dating.Arrival{
		"reading-vouched":     {Vouched: true},
		"reading-provisional": {Reading: sensing.Reading{Provisional: true}},
		"reading-disputed":    {Reading: sensing.Reading{Provisional: true, Uncertain: true}},
	} {
		t.Run(name, func(t *testing.T) {
			want.ID = id
			want.Time = frozenTime
			want.Node = "shed"
			want.Values = []sensing.Field{{Name: "door", Value: true}, {Name: "temperature", Value: 21.5}}
			got, err := ParseArrival(frozen(t, name))
			if err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v, want %+v; %v", got, want, err)
			}
			payload, err := want.Encode()
			if err != nil {
				t.Fatal(err)
			}
			if want.Vouched {
				payload = Vouch(payload)
			}
			expectFrozen(t, name, payload)
		})
	}
}

// writerOf writes a body's advert, its Ask and its list of those heard.
func writerOf(m Body) *Writer {
	w := new(Writer)
	w.Reset(m.Advert)
	if m.Asks {
		w.Ask(m.Ask)
	}
	if m.Reports {
		w.Heard(m.Heard)
	}
	return w
}

func expectFrozen(t *testing.T, name string, written []byte) {
	t.Helper()
	if want := frozen(t, name); !bytes.Equal(written, want) {
		t.Errorf("it is written as %x, and was %x", written, want)
	}
}
