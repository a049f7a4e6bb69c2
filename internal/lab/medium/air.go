package medium

import (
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

// air decides who hears each frame and counts its cost. Losses are independent;
// frames take no time and never collide. A frame's size is given as that of
// the UDP payload, over IPv6, that would make it so long.
type air struct {
	mutex    sync.Mutex
	delivery [][]float64
	random   *rand.Rand
	usage    Usage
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
	for to, chance := range a.delivery[from] {
		if chance > 0 && a.random.Float64() < chance {
			hearers = append(hearers, to)
		}
	}
	return hearers
}

// unicast tries until an ACK returns, and reports whether any try arrived.
func (a *air) unicast(from, to, size int) (heard bool) {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	for range unicastTries {
		a.usage.Unicast += a.spend(size + acknowledgementBytes)
		if a.random.Float64() < a.delivery[from][to] {
			heard = true
			if a.random.Float64() < a.delivery[to][from] {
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
