// Package guided hands a node's rows to its parent, in rounds: a burst of
// datagrams, then an ack. What the ack does not cover is mended with sums.
package guided

import (
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// BulkRows is enough to fill several datagrams, so waiting would save nothing.
	BulkRows = 96

	// From minBurst to maxBurst datagrams may leave before an ack is awaited.
	minBurst = 2
	maxBurst = 8
	// maxHelloMisses unanswered rounds are all that a hello or a health report is worth.
	maxHelloMisses = 3
)

// A Path is the node's situation, as far as the uplink goes by it.
type Path struct {
	Parent *neighbour.Neighbour // Nil if there is none.
	Joined bool
	Hops   int
	Mobile bool
	Slot   timing.Slot
	// Immediate is set if rows leave as they come, and wait for no turn.
	Immediate bool
	// MoreToCome is set while the node's source waits for room.
	MoreToCome bool
	// Wave is set if coded forwarding times the rounds.
	Wave *Wave
	// NoMixing replaces each repair sum by one of its rows.
	NoMixing bool
}

// A Wave is the terms of a round in coded forwarding. Its rows leave as they are held.
type Wave struct {
	// AckBy is when the parent must answer.
	AckBy time.Duration
	// Quick is set if the round follows a missed one at once.
	Quick bool
	// Cramped is set if the slot hardly holds its waves, so no time is left to space tries.
	Cramped bool
}

// Headers tells the uplink which control headers the node needs from its parent.
type Headers interface {
	// Ask returns the request for them.
	Ask(now time.Duration) message.Ask
	// Lacking reports whether they are worth a datagram of their own.
	Lacking(now time.Duration) bool
}

// An Uplink sends what a custody store holds.
type Uplink struct {
	station *station.Station
	store   *custody.Store
	headers Headers
	random  *rand.Rand

	crowding crowding
	session
}

// A session is the part of an Uplink's state that ends when the node changes its sink.
type session struct {
	flushing  bool // Send until nothing is pending.
	probing   bool // An ack is wanted even without rows.
	notBefore time.Duration

	unacked []sentDatagram // Oldest first.
	copies  int            // How often their rows have been sent since the last ack.
	mended  bool           // Repair sums have followed them.

	lastAck message.Ack

	helloMisses int // Rounds unanswered since the last hello began.
	refusals    int // Acks in a row that said that the parent has no room.
	// extraBurst is a congestion window, above minBurst. It grows while full
	// bursts arrive whole, and halves on loss.
	extraBurst int
	lag        lag
	// waveLag is for rounds in waves. There an ack that was lost, and repeated, counts
	// as late. That spaces the tries on links that fade, and would stall a backlog.
	waveLag lag
	round   round
}

// A round is a burst that awaits its ack.
type round struct {
	open     bool
	answered bool
	first    uint32 // The counter of its first datagram.
	last     uint32
	airtime  time.Duration
	ends     time.Duration // When it has all left.
	deadline time.Duration // When its ack is overdue.
}

// A sentDatagram is the rows of a datagram whose fate is unknown.
type sentDatagram struct {
	counter uint32
	rows    []outgoing
}

// An outgoing row is a held one, or a sum of several.
type outgoing struct {
	batch *custody.Batch
	row   nc.Row
	held  *custody.Row // Nil for a repair sum.
	mixed bool
}

// New returns an uplink with nothing to do.
func New(station *station.Station, store *custody.Store, headers Headers, random *rand.Rand) *Uplink {
	return &Uplink{station: station, store: store, headers: headers, random: random}
}

// Flush makes the uplink send until nothing is pending.
func (u *Uplink) Flush() { u.flushing = true }

// Pause stops the uplink until the next Flush or Probe.
func (u *Uplink) Pause() {
	u.flushing = false
	u.probing = false
}

// HasHad reports whether an ack only repeats the last one.
func (u *Uplink) HasHad(ack message.Ack) bool { return ack == u.lastAck }

// AwaitsAck reports whether a round is open.
func (u *Uplink) AwaitsAck() bool { return u.round.open }

// Idle reports that no round is open or wanted.
func (u *Uplink) Idle() bool { return !u.round.open && !u.wanted() }

// Ready reports whether Send may start a round now.
func (u *Uplink) Ready(now time.Duration) bool {
	return !u.round.open && u.wanted() && now >= u.notBefore
}

// RowsCame flushes if the rows that are held need not wait for the node's turn.
func (u *Uplink) RowsCame(immediate bool) {
	if immediate || u.store.Held() >= BulkRows {
		u.flushing = true
	}
}

// Probe makes the uplink ask for an ack, even without rows.
func (u *Uplink) Probe() { u.probing = true }

// ProbeAt is like Probe, but nothing is sent before a time.
func (u *Uplink) ProbeAt(at time.Duration) {
	u.probing = true
	u.notBefore = at
}

// Defer makes the next round wait until a time at least.
func (u *Uplink) Defer(at time.Duration) { u.notBefore = max(u.notBefore, at) }

// Joined gives the next hello all of its tries.
func (u *Uplink) Joined() { u.helloMisses = 0 }

// Hear counts the airtime of a neighbour's datagram.
func (u *Uplink) Hear(airtime time.Duration) { u.crowding.heard += airtime }

// StartSlot must be called as each slot begins.
func (u *Uplink) StartSlot(slot timing.Slot) {
	u.crowding.endSlot(slot.Length)
	if slot.IsHello() {
		u.helloMisses = 0
	}
}

// Restart takes all that is unconfirmed to be lost, as when the parent changes.
func (u *Uplink) Restart() {
	u.release(math.MaxUint32)
	u.round = round{}
	u.notBefore = 0
}

// ChangeSink forgets all that was sent and learned on the way to another sink.
func (u *Uplink) ChangeSink() { u.session = session{} }

// burst returns how many datagrams the next round may have.
func (u *Uplink) burst() int { return minBurst + u.extraBurst }

// release forgets the datagrams up to a counter. Their rows, if still pending, go again.
func (u *Uplink) release(counter uint32) {
	u.unacked = slices.DeleteFunc(u.unacked, func(d sentDatagram) bool { return d.counter <= counter })
	u.store.Release(counter)
	u.copies = 0
	u.mended = false
}
