package message

import (
	"bytes"
	"encoding/hex"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message/vector"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/wire"
)

const longestDelay = maxDelay * time.Millisecond

var codedAdvert = Advert{
	Sink: 0x11223344, Parent: 0x5566, Cost: 40, Hops: 2, Fresh: 7, Branch: 9,
	Relays: true, SeeksSink: true, Coded: true, Help: 200, Depth: 12,
}

func codedBody() []byte {
	var w Writer
	w.Reset(codedAdvert)
	w.Heard([]ShortID{0x0102, 0x0304})
	return w.Body()
}

func codedHeader() *Header {
	h := sampleHeader()
	h.Forwarding = wire.Coded
	h.Burst = Burst{Depth: 12, Step: 250 * time.Millisecond}
	h.CannotStore = true
	return h
}

func mustParse(t *testing.T, body []byte) (m Body) {
	t.Helper()
	if err := m.Parse(body); err != nil {
		t.Fatal(err)
	}
	return m
}

func TestCodedBodyIsPinned(t *testing.T) {
	const want = "010f" + "11223344556600280200070907" + "c80c" + "0604" + "01020304"
	if got := hex.EncodeToString(codedBody()); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestEachFlagOfAnAdvertComesBackAlone(t *testing.T) {
	for _, want := range []Advert{{}, {Relays: true}, {SeeksSink: true}, {Coded: true, Help: Rescue, Depth: 1}, codedAdvert} {
		var w Writer
		w.Reset(want)
		if got := mustParse(t, w.Body()).Advert; got != want {
			t.Errorf("got %+v, want %+v", got, want)
		}
	}
}

func TestCodedAdvertWithoutItsFieldsIsRefused(t *testing.T) {
	const plainBytes = 13
	fields := codedBody()[2:]
	for _, length := range []int{plainBytes, plainBytes + 1} {
		var m Body
		if m.Parse(appendSection(nil, sectionAdvert, fields[:length])) == nil {
			t.Errorf("a coded advert of %d bytes is accepted", length)
		}
	}
}

func TestEmptyListOfHeardDiffersFromNone(t *testing.T) {
	m := mustParse(t, codedBody())
	if !m.Reports || !slices.Equal(m.Heard, []ShortID{0x0102, 0x0304}) {
		t.Errorf("a list of two comes back as %+v", m)
	}
	var w Writer
	w.Reset(codedAdvert)
	if err := m.Parse(w.Body()); err != nil || m.Reports || len(m.Heard) > 0 {
		t.Errorf("no list comes back as %+v: %v", m, err)
	}
	w.Heard(nil)
	if err := m.Parse(w.Body()); err != nil || !m.Reports || len(m.Heard) > 0 {
		t.Errorf("an empty list comes back as %+v: %v", m, err)
	}
}

func TestListOfHeardWithHalfAnIDIsRefused(t *testing.T) {
	var m Body
	if m.Parse(appendSection(sampleBody(), sectionHeard, []byte{1, 2, 3})) == nil {
		t.Errorf("it is read as %v", m.Heard)
	}
}

func TestBurstAndFailedDiskComeBackFromAHeader(t *testing.T) {
	for _, burst := range []Burst{{}, {Step: time.Millisecond}, {Depth: math.MaxUint8, Step: longestDelay}} {
		for _, cannotStore := range []bool{false, true} {
			want := codedHeader()
			want.Burst = burst
			want.CannotStore = cannotStore
			got, err := OpenHeader(want.Sign(signer), keys)
			if !reflect.DeepEqual(got, want) {
				t.Errorf("got %+v and the error %v, want %+v", got, err, want)
			}
		}
	}
}

func TestBurstThatIsCutShortIsRefused(t *testing.T) {
	for _, section := range [][]byte{nil, {8}} {
		if h, err := parseHeader(appendSection(sampleHeader().appendSettings(nil), headerBurst, section)); err == nil {
			t.Errorf("%x is read as %+v", section, h.Burst)
		}
	}
}

// largestRow returns a sum of the longest packets, with a vector that does not compress.
func largestRow(g nc.Generation) nc.Row {
	random := rand.New(rand.NewPCG(1, 1))
	row := make(nc.Row, g.Shape.VectorBytes())
	for i := range g.Shape.Bits() / 8 {
		row[i] = byte(random.Uint32())
	}
	return append(row, bytes.Repeat([]byte{0xff}, g.Shape.HashBytes+MaxPacket)...)
}

// answers returns a body with that many acks, and the most of all else that comes before rows.
func answers(acks int) *Writer {
	w := new(Writer)
	w.Reset(codedAdvert)
	w.Ask(Ask{Patience: longestDelay, Newest: true, Wants: make([]Want, MaxWants)})
	w.Acks(make([]Ack, acks))
	w.Heard(make([]ShortID, MaxHeard))
	return w
}

func TestFullestAnswersFitADatagram(t *testing.T) {
	m := mustParse(t, answers(MaxAcks).Body())
	got := []int{len(m.Ask.Wants), len(m.Acks), len(m.Heard)}
	if want := []int{MaxWants, MaxAcks, MaxHeard}; !slices.Equal(got, want) {
		t.Errorf("wants, acks and heard: got %v, want %v", got, want)
	}
}

var largestShape = GenerationID{Shape: Shape{Subvectors: maxSubvectors, Length: vector.MaxBits / maxSubvectors, HashBytes: maxHashBytes}}

func TestLongestPacketFitsBesideTheFullestAnswers(t *testing.T) {
	g := largestShape.Generation(codedAdvert.Sink)
	row, err := g.Encode(bytes.Repeat([]byte{0xff}, MaxPacket))
	if err != nil {
		t.Fatal(err)
	}
	if w := answers(MaxAcks); !w.Row(largestShape, g, row) {
		t.Errorf("it does not fit beside %d bytes, in %d", len(w.Body()), wire.MaxBody)
	}
}

// With more acks than these, such a sum waits for a later datagram.
func TestLargestSumFitsBesideHalfTheAcks(t *testing.T) {
	g := largestShape.Generation(codedAdvert.Sink)
	if w := answers(MaxAcks / 2); !w.Row(largestShape, g, largestRow(g)) {
		t.Errorf("it does not fit beside %d bytes, in %d", len(w.Body()), wire.MaxBody)
	}
}

func TestAckCoversOnlyWhatWasTakenWithinItsWindow(t *testing.T) {
	ack := Ack{Counter: 1, Taken: 1<<(AckWindow-1) | 0b101}
	var covered []uint16
	for counter := range 1 << 16 {
		if ack.Covers(uint16(counter)) {
			covered = append(covered, uint16(counter))
		}
	}
	if want := []uint16{1, 1<<16 + 2 - AckWindow, 1<<16 - 1}; !slices.Equal(covered, want) {
		t.Errorf("got %v, want %v", covered, want)
	}
}

func TestBranchUsesARunOfLanesThatWraps(t *testing.T) {
	h := Header{Lanes: 4, Spread: 2}
	for branch, want := range map[uint8][]uint8{0: {0, 1}, 3: {0, 3}, 254: {2, 3}} {
		var used []uint8
		for lane := range uint8(h.Lanes) {
			if h.BranchUses(branch, lane) {
				used = append(used, lane)
			}
		}
		if !slices.Equal(used, want) {
			t.Errorf("branch %d: got the lanes %v, want %v", branch, used, want)
		}
	}
}

func TestRetryShowsAtTheEndOfAPacket(t *testing.T) {
	for _, retry := range []bool{false, true} {
		packet := Packet{Kind: KindReading, Body: []byte{0xff}, Demand: 1000, Retry: retry}
		if got := LooksLikeRetry(packet.Encode()); got != retry {
			t.Errorf("got %v, want %v", got, retry)
		}
	}
	if LooksLikeRetry(nil) {
		t.Error("an empty row looks like a retry")
	}
}
