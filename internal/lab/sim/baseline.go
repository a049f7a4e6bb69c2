package sim

import (
	"encoding/binary"
	"math"
	"math/big"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

const (
	// floodOverhead is the seal; flooding needs no advert and no section.
	floodOverhead = wire.MaxDatagram - wire.MaxBody
	// floodRounds is how many batches a node sends in a slot, about as in the broadcast mode.
	// The baseline has its own number, so that tuning the protocol does not move the baseline.
	floodRounds = 40
	// A node's own readings leave at random in the first 1/floodStartDivisor of the next slot.
	floodStartDivisor = 10
)

// A flooder is the baseline: it repeats each reading once, uncoded, with no
// control traffic and no receipts. Its own readings leave early in each slot.
type flooder struct {
	host  *Host
	known big.Int // a bit for each reading, by its place in the audit
	queue []int
}

func newFlooder(h *Host) *flooder { return &flooder{host: h} }

func (f *flooder) accept(r sensing.Reading) *Fate {
	w := f.host.world
	stamped := r
	stamped.Time = f.host.wall()
	if err := stamped.Identify(w.random.Uint64()); err != nil {
		w.violate("%s refuses a reading: %v", f.host.Name, err)
		return nil
	}
	payload, _ := stamped.Encode() // Identify has validated it
	number := len(w.Fates)
	slot := w.config.Sink.Slot
	w.flooded = append(w.flooded, floodedReading{reading: stamped, bytes: 1 + len(payload)})
	nextSlot := w.now.Truncate(slot) + slot
	w.At(nextSlot+w.Within(slot/floodStartDivisor), func() { f.learn(number) })
	return w.accept(stamped.ID, r, f.host.index, w.now)
}

type floodedReading struct {
	reading sensing.Reading
	bytes   int
}

// A datagram has the true size, but holds only the readings' numbers.
func (f *flooder) receive(datagram []byte) {
	for rest := datagram[floodOverhead:]; len(rest) > 0; {
		number := int(binary.BigEndian.Uint32(rest))
		f.learn(number)
		rest = rest[f.host.world.flooded[number].bytes:]
	}
}

func (f *flooder) learn(number int) {
	w := f.host.world
	if f.known.Bit(number) != 0 {
		return
	}
	f.known.SetBit(&f.known, number, 1)
	if f.host.isSink {
		w.store(w.flooded[number].reading, f.host.index, w.now)
		return
	}
	f.queue = append(f.queue, number)
	if len(f.queue) == 1 {
		wait := w.config.Sink.Slot / floodRounds
		w.At(w.now+wait/2+w.Within(wait), f.flush)
	}
}

func (f *flooder) flush() {
	w := f.host.world
	for len(f.queue) > 0 && f.host.flooder == f {
		datagram := make([]byte, floodOverhead, wire.MaxDatagram)
		for len(f.queue) > 0 && len(datagram)+w.flooded[f.queue[0]].bytes <= wire.MaxDatagram {
			end := len(datagram) + w.flooded[f.queue[0]].bytes
			datagram = binary.BigEndian.AppendUint32(datagram, uint32(f.queue[0]))[:end]
			f.queue = f.queue[1:]
		}
		w.channel.send(f.host.index, datagram)
	}
}

// The ideal tree's datagram.
const (
	// idealFrame is the bytes on the air of a frame with its link-layer acknowledgement.
	idealFrame = 243
	// idealReading is the bytes that each reading adds.
	idealReading = 48
	// idealBatch is the most readings in one frame.
	idealBatch = 24
)

// Routes returns each node's least-cost route to any of the sinks.
func Routes(links *topology.Links, sinks []int) []topology.Route {
	best := links.Routes(sinks[0])
	for _, sink := range sinks[1:] {
		for i, route := range links.Routes(sink) {
			if route.Cost < best[i].Cost {
				best[i] = route
			}
		}
	}
	return best
}

// IdealTree returns the airtime of one reading on least-cost paths, with one
// batch from each node in each slot and no control traffic, when each node that
// has a route makes perSlot readings a slot.
func IdealTree(routes []topology.Route, perSlot float64) time.Duration {
	carried := make([]float64, len(routes))
	made := 0.0
	for source, route := range routes {
		if route.Next >= 0 {
			made += perSlot
		}
		for node := source; routes[node].Next >= 0; node = routes[node].Next {
			carried[node] += perSlot
		}
	}
	bytes := 0.0
	for node, readings := range carried {
		if route := routes[node]; readings > 0 {
			frames := math.Ceil(readings / idealBatch)
			transmissions := route.Cost - routes[route.Next].Cost
			bytes += transmissions * (min(frames, readings)*idealFrame + readings*idealReading)
		}
	}
	if made == 0 {
		return 0
	}
	const byteTime = 8 * time.Microsecond // at 1 Mb/s
	return time.Duration(bytes / made * float64(byteTime))
}
