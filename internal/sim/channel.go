package sim

import (
	"math"
	"math/rand/v2"
	"time"

	"github.com/necorpia/necorpia/wire"
)

// 802.11b's contention, and a driver's queue.
const (
	backoffSlot  = 20 * time.Microsecond
	backoffSlots = 32
	maxQueued    = 256
)

// Radio says how the channel treats frames.
type Radio struct {
	// NoCollisions makes frames pass through each other, as in the testbed.
	// Otherwise a radio defers to any sender that it can hear at all, and
	// loses a frame that overlaps another from any such sender, or its own.
	NoCollisions bool
	// Burst is the mean time that a link stays good or bad. With 0, each frame
	// is lost independently. The mean loss is the same.
	Burst time.Duration
	// Lag is the mean time that a host takes to handle a frame, in order.
	Lag time.Duration
	// Mischief is the chance that a frame is heard again or instead up to
	// MischiefDelay later.
	Mischief      float64
	MischiefDelay time.Duration
}

type channel struct {
	Radio
	time    *timeline
	random  *rand.Rand
	radios  []radio
	deliver func(to int, datagram []byte)
	onAir   func(from int, datagram []byte)
}

type radio struct {
	links   []link
	queue   [][]byte
	sending bool
	// The frames that reach it now.
	arriving             int
	busySince, busyUntil time.Duration
	handledAt            time.Duration
	intact               *frame
}

type link struct {
	to       int
	delivery float64
	good     bool
	drawn    time.Duration
}

type frame struct{ datagram []byte }

// setDelivery replaces all links.
func (c *channel) setDelivery(delivery [][]float64) {
	for from, row := range delivery {
		var links []link
		for to, chance := range row {
			if chance > 0 && to != from {
				links = append(links, link{to: to, delivery: chance, drawn: -time.Hour})
			}
		}
		c.radios[from].links = links
	}
}

func (c *channel) send(from int, datagram []byte) {
	r := &c.radios[from]
	if len(r.queue) < maxQueued {
		if r.queue = append(r.queue, datagram); len(r.queue) == 1 {
			c.contend(from, c.time.now)
		}
	}
}

func (c *channel) contend(from int, after time.Duration) {
	c.time.At(after+time.Duration(c.random.IntN(backoffSlots))*backoffSlot, func() {
		// It takes a radio one backoff slot to notice another.
		if r := &c.radios[from]; !c.NoCollisions && r.arriving > 0 && c.time.now-r.busySince >= backoffSlot {
			c.contend(from, r.busyUntil)
		} else {
			c.transmit(from)
		}
	})
}

func (c *channel) transmit(from int) {
	r := &c.radios[from]
	f, links := &frame{r.queue[0]}, r.links
	// Airtime includes the mean backoff, which has been waited already.
	end := c.time.now + wire.Airtime(len(f.datagram)) - backoffSlots/2*backoffSlot
	r.sending, r.intact = true, nil
	c.onAir(from, f.datagram)
	for _, l := range links {
		hearer := &c.radios[l.to]
		if hearer.intact = nil; hearer.arriving == 0 {
			if hearer.busySince = c.time.now; !hearer.sending {
				hearer.intact = f
			}
		}
		hearer.arriving, hearer.busyUntil = hearer.arriving+1, max(hearer.busyUntil, end)
	}
	c.time.At(end, func() {
		if r.sending, r.queue = false, r.queue[1:]; len(r.queue) > 0 {
			c.contend(from, end)
		}
		for i := range links {
			hearer := &c.radios[links[i].to]
			if hearer.arriving--; (c.NoCollisions || hearer.intact == f) && c.passes(&links[i]) {
				c.arrive(links[i].to, f.datagram)
			}
		}
	})
}

func (c *channel) passes(l *link) bool {
	if c.Burst == 0 || c.random.Float64() >= math.Exp(-float64(c.time.now-l.drawn)/float64(c.Burst)) {
		l.good = c.random.Float64() < l.delivery
	}
	l.drawn = c.time.now
	return l.good
}

func (c *channel) arrive(to int, datagram []byte) {
	if c.Mischief > 0 && c.random.Float64() < c.Mischief {
		c.time.At(c.time.now+time.Duration(c.random.Float64()*float64(c.MischiefDelay)), func() { c.deliver(to, datagram) })
		if c.random.IntN(2) == 0 {
			return
		}
	}
	if c.Lag == 0 {
		c.deliver(to, datagram)
		return
	}
	r := &c.radios[to]
	r.handledAt = max(r.handledAt, c.time.now+time.Duration(2*c.random.Float64()*float64(c.Lag)))
	c.time.At(r.handledAt, func() { c.deliver(to, datagram) })
}
