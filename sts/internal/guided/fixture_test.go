package guided_test

import (
	"slices"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/guided"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/sts/internal/station"
	"github.com/necorpia/necorpia/sts/internal/ststest"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	presentSlot = 10
	tick        = ststest.Tick

	// The senders of the rows that are held.
	alice, bob = 1, 2

	// Five long rows fill a datagram.
	longRow         = 200
	rowsInADatagram = 5
	allTaken        = 0xffff
	onlyLatestTaken = 0b01
)

// needs stands for the headers that the node lacks.
type needs struct {
	ask     message.Ask
	lacking bool
}

func (n *needs) Ask(time.Duration) message.Ask { return n.ask }
func (n *needs) Lacking(time.Duration) bool    { return n.lacking }

// A node is an uplink with all that surrounds it. The test plays the parent, and moves the clock.
type node struct {
	*guided.Uplink
	t       *testing.T
	station *station.Station
	store   *custody.Store
	needs   needs
	path    guided.Path
	now     time.Duration
	next    time.Duration // What Send last returned.
	rows    int           // How many have been made.
}

// link returns a neighbour that has been heard, and has answered, once in every so many tries.
func link(heardOneIn, answeredOneIn int) *neighbour.Neighbour {
	nb := neighbour.New(ststest.Sender(9))
	for i := range 300 {
		nb.Hear(0, ststest.SlotLength, uint32(1+i*heardOneIn))
		for range answeredOneIn - 1 {
			nb.Missed()
		}
		nb.Answered()
	}
	return nb
}

// newNode returns a node with a sure link to its parent, and air saved up. Its window is over.
func newNode(t *testing.T) *node { return seededNode(t, 1) }

func seededNode(t *testing.T, seed uint64) *node {
	n := &node{t: t, now: time.Minute, station: ststest.Station(t, seed)}
	n.store = custody.New(ststest.Random(seed))
	n.path = guided.Path{Parent: link(1, 1), Joined: true, Hops: 2, Slot: ststest.Slot(presentSlot)}
	n.Uplink = guided.New(n.station, n.store, &n.needs, ststest.Random(seed))
	return n
}

// holdRows puts a sender's rows in the store, and tells the uplink nothing.
func (n *node) holdRows(id message.GenerationID, sender uint64, rows []nc.Row) {
	n.t.Helper()
	_, hadRoom := n.store.Hold(ststest.Header(presentSlot).Header, id, rows, sender)
	ststest.Equal(n.t, "room in the store", hadRoom, true)
}

// hold is like holdRows, for new rows of the present slot. It returns them.
func (n *node) hold(sender uint64, count, size int) []nc.Row {
	n.t.Helper()
	id := ststest.Generation(presentSlot, 0)
	rows := ststest.RowsOfSize(n.t, id, n.rows, count, size)
	n.rows += count
	n.holdRows(id, sender, rows)
	return rows
}

// flushShort has the uplink flush that many rows, few enough for one datagram.
func (n *node) flushShort(count int) {
	n.hold(alice, count, 8)
	n.Flush()
}

// flushLong has the uplink flush rows that fill that many datagrams.
func (n *node) flushLong(datagrams int) {
	n.hold(alice, datagrams*rowsInADatagram, longRow)
	n.Flush()
}

// send calls the uplink once, and returns what it sent.
func (n *node) send() []ststest.Datagram {
	n.next = n.Send(n.now, n.path)
	return ststest.Sent(n.t, n.station)
}

// pause returns how long the uplink waits before its next round, and starts that round.
func (n *node) pause() (pause time.Duration, sent []ststest.Datagram) {
	sent = n.send()
	if len(sent) > 0 || n.next == timing.Never {
		return 0, sent
	}
	pause = n.next - n.now
	n.now = n.next
	return pause, n.send()
}

// round sits out any pause, and returns the next round. It is empty if there is none.
func (n *node) round() []ststest.Datagram {
	_, sent := n.pause()
	return sent
}

// ack has the parent answer the latest datagram.
func (n *node) ack(taken uint16) bool { return n.ackBehind(0, taken) }

// ackBehind has the parent answer an earlier datagram.
func (n *node) ackBehind(datagrams uint32, taken uint16) bool {
	counter := n.station.Counter() - datagrams
	return n.ReceiveAck(n.now, message.Ack{Counter: uint16(counter), Taken: taken}, n.path)
}

// timeOut lets the open round's deadline pass.
func (n *node) timeOut() (giveUp bool) {
	n.now = max(n.now, n.next)
	return n.TimeOut(n.now, n.path)
}

// unansweredRounds lets rounds time out until the uplink stops, and counts them up to a limit.
func (n *node) unansweredRounds(limit int) (rounds int) {
	for rounds < limit && len(n.round()) > 0 {
		rounds++
		n.timeOut()
	}
	return rounds
}

// chatter has the station send datagrams that are not the uplink's.
func (n *node) chatter(datagrams int) {
	for range datagrams {
		n.station.Begin(n.now, nil)
		n.station.Finish()
	}
	n.station.TakeOutbox()
}

func airtimeOf(sent []ststest.Datagram) (airtime time.Duration) {
	for _, d := range sent {
		airtime += d.Airtime
	}
	return airtime
}

// overSeeds returns the least and the most of a random wait over many nodes.
func overSeeds(t *testing.T, wait func(*node) time.Duration) (least, most time.Duration) {
	var waits []time.Duration
	for seed := range uint64(60) {
		waits = append(waits, wait(seededNode(t, seed)))
	}
	return slices.Min(waits), slices.Max(waits)
}
