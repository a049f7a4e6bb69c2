package message

import (
	"bytes"
	"crypto/ed25519"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

var (
	signer = ed25519.NewKeyFromSeed(bytes.Repeat([]byte{1}, 32))
	keys   = []wire.Key{{Secret: [32]byte(bytes.Repeat([]byte{2}, 32)), Sink: signer.Public().(ed25519.PublicKey)}}
	advert = Advert{Sink: 0x11223344, Parent: 0x5566, Cost: 40, Hops: 2, Fresh: 7, Branch: 9, Relays: true}
	lane   = GenerationID{Slot: 7, Lane: 1, Shape: Shape{4, 25, 4}}
)

func ids(n int) []sensing.ID {
	list := make([]sensing.ID, n)
	for i := range list {
		list[i] = sensing.ID{byte(i), byte(i >> 8), 1}
	}
	return list
}

func sampleHeader() *Header {
	return &Header{
		HeaderID: HeaderID{Sink: advert.Sink, Slot: 7, Part: 1, Parts: 2},
		Time:     time.Date(2026, 3, 1, 12, 0, 0, 250e6, time.UTC), Length: 10 * time.Second, Open: 5,
		Shape: lane.Shape, Lanes: 2, Spread: 1, Quota: 8, BufferRows: 384, Forwarding: wire.Broadcast,
		Area:     wire.Area{Kind: wire.Circle, Points: []sensing.Position{{Lat: 48.71, Lon: -2.17}}, Radius: 500},
		Sensing:  wire.Sensing{Period: time.Minute, Sensors: []string{"bme280"}},
		Receipts: NewReceipts(99, ids(2)),
	}
}

func sampleRows() []nc.Row {
	g := lane.Generation(advert.Sink)
	a, _ := g.Encode([]byte("first"))
	b, _ := g.Encode([]byte("the second"))
	return []nc.Row{a, slices.Clone(a).Xor(b)}
}

var (
	sampleAsk  = Ask{Patience: 300 * time.Millisecond, Newest: true, Wants: []Want{{6, 1}}}
	sampleAcks = []Ack{{Child: 0x7788, Counter: 513, Taken: 0b101}}
)

func sampleBody() []byte {
	var w Writer
	w.Reset(advert)
	w.Ask(sampleAsk)
	w.Acks(sampleAcks)
	w.Header(Relayed{Age: 40 * time.Millisecond, Signed: sampleHeader().Sign(signer)})
	for _, row := range sampleRows() {
		w.Row(lane, lane.Generation(advert.Sink), row)
	}
	return w.Body()
}

func checkSample(t *testing.T, body []byte) {
	t.Helper()
	var m Body
	if err := m.Parse(body); err != nil {
		t.Fatal(err)
	}
	header, headerErr := OpenHeader(m.Headers[0].Signed, keys)
	rows, rowsErr := m.Blocks[0].Rows(lane.Generation(advert.Sink))
	got := []any{m.Advert, m.Ask, m.Acks, m.Headers[0].Age, header, headerErr, m.Blocks[0].ID, rows, rowsErr}
	want := []any{advert, sampleAsk, sampleAcks, 40 * time.Millisecond, sampleHeader(), nil, lane, sampleRows(), nil}
	for i := range want {
		if !reflect.DeepEqual(got[i], want[i]) {
			t.Errorf("got %+v, want %+v", got[i], want[i])
		}
	}
}

// The file holds a datagram of the first release. It never changes.
func TestVersionOneIsPinned(t *testing.T) {
	text, _ := os.ReadFile("testdata/v1.hex")
	datagram, _ := hex.DecodeString(strings.TrimSpace(string(text)))
	sealer, _ := wire.NewSealer(keys)
	origin, body, err := sealer.Open(datagram)
	if err != nil || origin != (wire.Origin{Sender: 0x0102030405060708, Counter: 9}) {
		t.Fatalf("%v, %v", origin, err)
	}
	if checkSample(t, body); !bytes.Equal(sealer.Seal(origin, sampleBody()), datagram) {
		t.Error("the same message is written differently now")
	}
}

func TestPacketsArePinned(t *testing.T) {
	health := Health{Name: "a", ID: 0x0102, Parent: 0x0304, Cost: 40, Hops: 2, Backlog: 300, Retries: 5, Faults: 6, Position: &sensing.Position{Lat: 1, Lon: -1}}
	last := Split(make([]byte, 240))[1]
	last.Retry, last.Demand = true, 5
	for want, packet := range map[string]Packet{
		"01020304002802ac02050601610106c09a0cbf9a0c03": health.Packet(),
		"2dfba633817046c70102000000000000000000000036": last,
	} {
		if got := hex.EncodeToString(packet.Encode()); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	}
	later := appendSection(health.Packet().Body, 200, []byte("a later release's"))
	if read, err := ParseHealth(later); !reflect.DeepEqual(read, health) {
		t.Errorf("%+v, %v", read, err)
	}
}

func TestUnknownSectionsAndLongerAdvertsAreSkipped(t *testing.T) {
	body := sampleBody()
	longer := appendSection(nil, sectionAdvert, append(slices.Clone(body[2:15]), 1, 2, 3))
	checkSample(t, slices.Concat(appendSection(nil, 200, []byte("later")), longer, body[15:]))
}

func TestEveryByteOfAHeaderIsSigned(t *testing.T) {
	signed := sampleHeader().Sign(signer)
	for i := range signed {
		altered := slices.Clone(signed)
		altered[i] ^= 1
		if _, err := OpenHeader(altered, keys); err == nil {
			t.Errorf("byte %d can be changed", i)
		}
	}
}

func TestFullestHeaderFitsADatagram(t *testing.T) {
	random, h := rand.New(rand.NewPCG(1, 1)), sampleHeader()
	h.Area, h.Sensing.Sensors = wire.Area{Kind: wire.Polygon}, []string{strings.Repeat("s", 127)}
	for range 32 {
		h.Area.Points = append(h.Area.Points, sensing.Position{Lat: 180*random.Float64() - 90, Lon: 360*random.Float64() - 180})
	}
	h.Slot, h.Part, h.Parts = math.MaxUint32, 0, 1
	h.Burst = Burst{Depth: math.MaxUint8, Step: longestDelay}
	h.CannotStore = true
	for _, room := range []int{h.ReceiptRoom(), 1} {
		h.Part, h.Parts, h.Receipts = 255, 256, NewReceipts(random.Uint32(), ids(room))
		var w Writer
		w.Reset(codedAdvert)
		read, err := OpenHeader(h.Sign(signer), keys)
		if !w.Header(Relayed{Age: 300 * time.Hour, Signed: h.Sign(signer)}) || len(w.Body()) > wire.MaxBody || err != nil || read.Receipts.Len() != room {
			t.Errorf("%d receipts make %d bytes: %v", room, len(h.Sign(signer)), err)
		}
	}
}

func TestReceiptsMatchOnlyTheirOwn(t *testing.T) {
	all := ids(60_000)
	code := NewReceipts(5, all[:200]).append(nil)
	set := (&cursor{rest: code}).receipts()
	for i, id := range all {
		if set.Has(id) != (i < 200) {
			t.Fatalf("id %d", i)
		}
	}
	// The tags fill their range, which is what the odds of 2^-36 rest on.
	if top := set.tags[199]; top < 190<<receiptBits || len(code) > 200*38/8+6 {
		t.Errorf("the last tag is %d, in %d bytes", top, len(code))
	}
}

func TestWriterNeverOverflows(t *testing.T) {
	g := lane.Generation(advert.Sink)
	for size := 1; size <= MaxPacket; size++ {
		row, _ := g.Encode(bytes.Repeat([]byte{1}, size))
		var w Writer
		w.Reset(advert)
		for id := lane; w.Row(id, g, row); id.Lane += uint8(size % 2) {
		}
		if n := len(w.Body()); n > wire.MaxBody || n < wire.MaxBody-size-12 {
			t.Errorf("rows of %d bytes fill %d", size, n)
		}
	}
}

func TestDemandIsRoundedUpALittle(t *testing.T) {
	for demand := range 30_000 {
		p, _ := ParsePacket(Packet{Kind: KindReading, Demand: demand}.Encode())
		if p.Demand < demand || 2*p.Demand > 3*demand+1 {
			t.Fatalf("%d becomes %d", demand, p.Demand)
		}
	}
}

// FuzzBody parses all that can be inside a seal, and inside a signature.
func FuzzBody(f *testing.F) {
	signed := sampleHeader().Sign(signer)
	f.Add(sampleBody())
	f.Add(signed[:len(signed)-ed25519.SignatureSize])
	f.Add(codedBody())
	f.Add(codedHeader().appendSettings(nil))
	f.Add(Health{Name: "shed", Position: &sensing.Position{Lat: 1, Lon: 2}}.Packet().Body)
	f.Add(Split(make([]byte, 300))[1].Body)
	f.Fuzz(func(t *testing.T, body []byte) {
		if h, err := parseHeader(body); err == nil {
			h.Area.Contains(sensing.Position{})
			h.Receipts.Has(sensing.ID{})
			if h.Shape.Coding().Validate() != nil || h.Part >= h.Parts {
				t.Fatalf("%+v is accepted", h)
			}
		}
		if health, err := ParseHealth(body); err == nil && len(health.Packet().Encode()) > MaxPacket {
			t.Fatalf("%+v does not fit a packet", health)
		}
		_, _ = ParseFragment(body)
		var m Body
		if m.Parse(body) != nil {
			return
		}
		for _, block := range m.Blocks {
			g := block.ID.Generation(m.Advert.Sink)
			rows, _ := block.Rows(g)
			for _, row := range rows {
				again, err := Block{rows: appendRow(nil, g, row)}.Rows(g)
				if err != nil || !bytes.Equal(bytes.TrimRight(again[0], "\x00"), bytes.TrimRight(row, "\x00")) {
					t.Fatalf("%x comes back as %x: %v", row, again, err)
				}
			}
		}
	})
}
