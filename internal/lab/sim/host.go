package sim

import (
	"math"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts"
	"github.com/necorpia/necorpia/wire"
)

const (
	// commitTime is how long a sink's database takes to commit a batch.
	commitTime = 20 * time.Millisecond
	// maxDrift is how far a clock's rate may be off: 50 ppm, as for a cheap crystal.
	maxDrift = 50e-6
	// maxBootTime is the most uptime that a host has when its power comes on.
	maxBootTime = time.Minute
)

// A Host is a machine that runs a node or a sink.
type Host struct {
	Name string
	// WallError is how far its own calendar is from the truth.
	WallError time.Duration
	// Timekeeping and RTCError tell a sink how far to believe that calendar.
	Timekeeping Timekeeping
	RTCError    time.Duration
	// DiskFull makes a sink's commits fail.
	DiskFull bool
	// Node or Sink is set while it runs.
	Node *sts.Node
	Sink *sts.Sink

	world    *World
	index    int
	isSink   bool
	flooder  *flooder
	spool    *spool
	position *sensing.Position
	clock    sinkClock

	boot   uint64
	booted time.Duration
	rate   float64          // The speed of its clock, where 1 is true.
	alarm  time.Duration    // The world's time of the next planned step.
	batch  []dating.Arrival // The readings that a sink is committing.
}

// Uptime is the host's own clock.
func (h *Host) Uptime() time.Duration { return time.Duration(float64(h.world.now-h.booted) * h.rate) }

func (h *Host) wall() time.Time { return Epoch.Add(h.world.now + h.WallError) }

func (h *Host) powerUp() {
	w := h.world
	h.boot = w.random.Uint64()
	h.booted = w.now - w.Within(maxBootTime)
	h.rate = 1 + maxDrift*(2*w.random.Float64()-1)
}

// Running reports whether its daemon runs.
func (h *Host) Running() bool { return h.Node != nil || h.Sink != nil || h.flooder != nil }

// Start starts its daemon, unless it runs.
func (h *Host) Start() {
	w := h.world
	var err error
	switch {
	case h.Running():
		return
	case w.config.Flood:
		h.flooder = newFlooder(h)
	case h.isSink:
		h.Sink, err = sts.NewSink(h.SinkConfig())
	default:
		h.Node, err = sts.NewNode(h.NodeConfig())
		if err == nil {
			h.Node.SetPosition(h.position)
		}
		if err == nil && w.config.NoMixing {
			stsprivate.OfNode(h.Node).DisableMixing()
		}
	}
	if err != nil {
		w.violate("%s does not start: %v", h.Name, err)
	}
	h.alarm = 0
	h.step()
}

// NodeConfig returns what the host's node starts with.
func (h *Host) NodeConfig() sts.NodeConfig {
	return sts.NodeConfig{
		Keys:   h.world.Keys(),
		Name:   "node-" + h.Name,
		Boot:   h.boot,
		Spool:  h.spool,
		Random: h.world.fork(),
	}
}

// SinkConfig returns what the host's sink starts with.
func (h *Host) SinkConfig() sts.SinkConfig {
	c := h.world.config
	c.Sink.Random = h.world.fork()
	if len(c.Areas) > 0 {
		c.Sink.Area = c.Areas[slices.Index(c.Sinks, h.index)]
	}
	return c.Sink
}

// Kill ends its daemon, and any commit under way.
func (h *Host) Kill() {
	h.Node = nil
	h.Sink = nil
	h.flooder = nil
	h.batch = nil
}

// CutPower is Kill, and the next Start is in a new boot.
func (h *Host) CutPower() {
	h.Kill()
	h.spool.cutPower()
	h.powerUp()
}

// Place tells the host where it is.
func (h *Host) Place(p *sensing.Position) {
	h.position = p
	if h.Node != nil {
		h.Node.SetPosition(p)
		h.step()
	}
}

// Sense makes a reading of four values, as Accept does.
func (h *Host) Sense() *Fate {
	random := h.world.random
	value := func(least, span, steps float64) float64 {
		return math.Round((least+span*random.Float64())*steps) / steps
	}
	return h.Accept(sensing.Reading{Node: "node-" + h.Name, Values: []sensing.Field{
		{Name: "temperature", Value: value(15, 15, 1e4)},
		{Name: "humidity", Value: value(30, 20, 1e4)},
		{Name: "light", Value: value(0, 800, 1e2)},
		{Name: "voltage", Value: value(2.4, 0.4, 1e5)},
	}})
}

// Accept hands a reading to the host's node. It returns nil if none runs.
func (h *Host) Accept(r sensing.Reading) *Fate {
	w := h.world
	if h.flooder != nil {
		return h.flooder.accept(r)
	}
	if h.Node == nil {
		return nil
	}
	entry, id, err := h.Node.Stamp(h.Uptime(), h.wall(), r)
	if err != nil {
		w.violate("%s refuses a reading: %v", h.Name, err)
		return nil
	}
	h.spool.add(entry)
	defer h.step()
	return w.accept(id, r, h.index, w.now)
}

// Hear hands the host a datagram.
func (h *Host) Hear(datagram []byte) {
	switch {
	case h.Node != nil:
		h.Node.Receive(h.Uptime(), datagram)
	case h.Sink != nil:
		h.Sink.Receive(h.Uptime(), datagram)
	case h.flooder != nil:
		h.flooder.receive(datagram)
	}
	h.step()
}

// step does what the daemon's loop does after each event.
func (h *Host) step() {
	w := h.world
	uptime := h.Uptime()
	var send [][]byte
	var next time.Duration
	switch {
	case h.Node != nil:
		send, next = h.Node.Due(uptime)
		h.auditEntries()
	case h.Sink != nil:
		send, next = h.Sink.Due(uptime, h.observeClock())
		h.commit()
	default:
		return
	}
	for _, datagram := range send {
		w.channel.send(h.index, datagram)
	}
	if next <= uptime {
		w.violate("%s asks to be called again at once, at %v", h.Name, w.now)
	}
	// The extra microsecond makes sure that rounding never wakes the host early.
	wait := min(max(next-uptime, 0), wire.MaxSlot)
	at := w.now + time.Duration(float64(wait)/h.rate) + time.Microsecond
	if h.alarm <= w.now || at < h.alarm-time.Microsecond {
		h.alarm = at
		w.At(at, func() {
			if h.alarm == at {
				h.step()
			}
		})
	}
}

// auditEntries tells the audit which readings have just entered a slot. A node
// reads its spool for no other reason.
func (h *Host) auditEntries() {
	entries := h.spool.takeRead()
	if len(entries) == 0 {
		return
	}
	route := h.Node.Status(h.Uptime()).Route
	if route == nil {
		return
	}
	for _, entry := range entries {
		h.world.enter(entry, slotName{sink: route.Sink, number: route.Slot})
	}
}

// commit starts to store the sink's decoded readings, unless a commit is under way.
func (h *Host) commit() {
	if h.batch != nil {
		return
	}
	h.batch = stsprivate.OfSink(h.Sink).TakeArrivals()
	if h.batch == nil {
		return
	}
	w := h.world
	sink := h.Sink
	ids := make([]sensing.ID, len(h.batch))
	for i, r := range h.batch {
		ids[i] = r.ID
	}
	if w.config.HastyReceipts {
		sink.Stored(ids)
	}
	var finish func()
	finish = func() {
		switch {
		case h.Sink != sink:
			// The daemon was killed, and the batch is lost with it.
		case h.DiskFull:
			w.At(w.now+w.config.Sink.Slot, finish)
		default:
			h.observeClock()
			for _, arrival := range h.batch {
				h.storeArrival(arrival)
			}
			h.batch = nil
			sink.Stored(ids)
			h.step()
		}
	}
	w.At(w.now+commitTime, finish)
}
