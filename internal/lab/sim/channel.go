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
	// Mischief is the chance that a frame is heard up to MischiefDelay late.
	// Half of those frames are heard on time too.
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
	// arriving counts the frames that reach the radio now. They keep the channel
	// busy from busySince to busyUntil.
	arriving             int
	busySince, busyUntil time.Duration
	// handledAt is when the host will have handled every frame that it has heard.
	handledAt time.Duration
	// intact is the arriving frame that nothing has overlapped so far, or nil.
	intact *frame
}

type link struct {
	to       int
	delivery float64
	// good says whether the link passed the last frame, which ended at the time drawn.
	good  bool
	drawn time.Duration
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
	if len(r.queue) >= maxQueued {
		return
	}
	r.queue = append(r.queue, datagram)
	if len(r.queue) == 1 {
		c.contend(from, c.time.now)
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
	f := &frame{r.queue[0]}
	links := r.links
	// Airtime includes the mean backoff, which has been waited already.
	end := c.time.now + wire.Airtime(len(f.datagram)) - backoffSlots/2*backoffSlot
	r.sending = true
	r.intact = nil
	c.onAir(from, f.datagram)
	for _, l := range links {
		hearer := &c.radios[l.to]
		hearer.intact = nil
		if hearer.arriving == 0 {
			hearer.busySince = c.time.now
			if !hearer.sending {
				hearer.intact = f
			}
		}
		hearer.arriving++
		hearer.busyUntil = max(hearer.busyUntil, end)
	}
	c.time.At(end, func() {
		r.sending = false
		r.queue = r.queue[1:]
		if len(r.queue) > 0 {
			c.contend(from, end)
		}
		for i := range links {
			hearer := &c.radios[links[i].to]
			hearer.arriving--
			if (c.NoCollisions || hearer.intact == f) && c.passes(&links[i]) {
				c.arrive(links[i].to, f.datagram)
			}
		}
	})
}

// passes reports whether a link delivers a frame that ends now. With bursts, the link
// keeps its last state with a chance that decays with the time since its last frame.
func (c *channel) passes(l *link) bool {
	if c.Burst == 0 || c.random.Float64() >= math.Exp(-float64(c.time.now-l.drawn)/float64(c.Burst)) {
		l.good = c.random.Float64() < l.delivery
	}
	l.drawn = c.time.now
	return l.good
}

func (c *channel) arrive(to int, datagram []byte) {
	if c.Mischief > 0 && c.random.Float64() < c.Mischief {
		delay := time.Duration(c.random.Float64() * float64(c.MischiefDelay))
		c.time.At(c.time.now+delay, func() { c.deliver(to, datagram) })
		if c.random.IntN(2) == 0 {
			return
		}
	}
	if c.Lag == 0 {
		c.deliver(to, datagram)
		return
	}
	r := &c.radios[to]
	lag := time.Duration(2 * c.random.Float64() * float64(c.Lag))
	r.handledAt = max(r.handledAt, c.time.now+lag)
	c.time.At(r.handledAt, func() { c.deliver(to, datagram) })
}
