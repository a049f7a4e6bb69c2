package medium

import (
	"math"
	"math/rand/v2"
	"sync"
	"time"

	"github.com/necorpia/necorpia/wire"
)

const (
	// unicastTries is 802.11's default short retry limit.
	unicastTries = 7
	// acknowledgementBytes is what a link-layer ACK adds to each unicast try.
	acknowledgementBytes = 90
)

// Usage is what has been put on the air, retries included.
type Usage struct {
	Airtime time.Duration
	Unicast time.Duration // the part of Airtime in frames for one hearer
}

// Since returns what was used after an earlier look.
func (u Usage) Since(earlier Usage) Usage {
	return Usage{Airtime: u.Airtime - earlier.Airtime, Unicast: u.Unicast - earlier.Unicast}
}

// air decides who hears each frame and counts its cost. Frames take no time and never
// collide. A frame's size is given as that of the UDP payload, over IPv6, that would make it so long.
type air struct {
	mutex    sync.Mutex
	delivery [][]float64
	random   *rand.Rand
	usage    Usage

	burst time.Duration
	fades map[[2]int]fade // By sender and hearer.
}

// A fade is the state of a link when a frame last used it.
type fade struct {
	good bool
	at   time.Time
}

// SetBurst makes each link stay good or bad for about that long, at the same mean
// loss. With 0, as at first, each frame is lost independently.
func (a *air) SetBurst(burst time.Duration) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.burst = burst
	a.fades = make(map[[2]int]fade)
}

// passes reports whether a link delivers a frame that is sent now.
func (a *air) passes(from, to int, now time.Time) bool {
	if a.burst == 0 {
		return a.random.Float64() < a.delivery[from][to]
	}
	link := [2]int{from, to}
	last := a.fades[link]
	unchanged := math.Exp(-float64(now.Sub(last.at)) / float64(a.burst))
	if a.random.Float64() >= unchanged {
		last.good = a.random.Float64() < a.delivery[from][to]
	}
	a.fades[link] = fade{good: last.good, at: now}
	return last.good
}

// SetDelivery replaces the chance of each link, as when nodes move. The caller
// must not change the table afterwards.
func (a *air) SetDelivery(delivery [][]float64) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.delivery = delivery
}

// Usage returns the total so far.
func (a *air) Usage() Usage {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	return a.usage
}

// broadcast sends once and returns the nodes that hear it.
func (a *air) broadcast(from, size int) (hearers []int) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	a.spend(size)
	now := time.Now()
	for to, chance := range a.delivery[from] {
		if chance > 0 && a.passes(from, to, now) {
			hearers = append(hearers, to)
		}
	}
	return hearers
}

// unicast tries until an ACK returns, and reports whether any try arrived.
func (a *air) unicast(from, to, size int) (heard bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	now := time.Now()
	for range unicastTries {
		a.usage.Unicast += a.spend(size + acknowledgementBytes)
		if a.passes(from, to, now) {
			heard = true
			if a.passes(to, from, now) {
				break
			}
		}
	}
	return heard
}

func (a *air) spend(size int) time.Duration {
	airtime := wire.Airtime(size)
	a.usage.Airtime += airtime
	return airtime
}
