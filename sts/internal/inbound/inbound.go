// Package inbound holds the generations that a sink is decoding, and rations the
// work of searching them.
package inbound

import (
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/timing"
)

const (
	// OpenSlots is how many slots after its own a generation takes rows.
	OpenSlots = 5

	// maxGenerations bounds the open generations. The oldest is closed to make room.
	maxGenerations = 256
	// rememberedShapes is for how many slots a shape that the sink chose is accepted.
	// A node that misses headers goes on with the last shape that it knew.
	rememberedShapes = 60
	// workRate is the searching allowed each second: about a fifth of a core.
	workRate = 4 * nc.DefaultBudget
)

// Generations is the open generations of one sink. The zero value has none.
type Generations struct {
	open        []*Generation // Oldest first.
	sink        message.SinkID
	slot        uint16
	shapes      []message.Shape
	work        timing.Bucket
	unexplained uint64
}

// A Generation is the rows of one lane of one slot.
type Generation struct {
	id       message.GenerationID
	decoder  *nc.Decoder
	reported nc.Stats // What earlier searches have reported.
	grown    bool     // Rows have come since the last complete search.
	troubled bool
}

// A Search tells what one pass of the decoder over a generation added.
type Search struct {
	ID         message.GenerationID
	Payloads   [][]byte
	Rank       int
	Decoded    int
	Collisions int
	Elapsed    time.Duration
	// Troubled is set the first time that a search with a whole budget does not finish.
	Troubled bool
}

// OpenSlot accepts rows of a new slot and shape, and closes the slots that are too old.
func (in *Generations) OpenSlot(sink message.SinkID, slot uint16, shape message.Shape) {
	in.sink = sink
	in.slot = slot
	if len(in.shapes) == rememberedShapes {
		in.shapes = slices.Delete(in.shapes, 0, 1)
	}
	in.shapes = append(in.shapes, shape)
	in.open = slices.DeleteFunc(in.open, func(g *Generation) bool {
		closed := timing.SlotsBetween(g.id.Slot, slot) > OpenSlots
		if closed {
			in.close(g)
		}
		return closed
	})
}

func (in *Generations) close(g *Generation) {
	stats := g.decoder.Stats()
	in.unexplained += uint64(max(0, stats.Rank-stats.Decoded))
}

// Unexplained returns how many rows of closed generations yielded no packet.
func (in *Generations) Unexplained() uint64 { return in.unexplained }

// For finds or opens a generation. It returns nil for a closed slot, and for a
// shape that the sink has not chosen of late.
func (in *Generations) For(id message.GenerationID) *Generation {
	for _, g := range slices.Backward(in.open) {
		if g.id == id {
			return g
		}
	}
	if timing.SlotsApart(id.Slot, in.slot) > OpenSlots || !slices.Contains(in.shapes, id.Shape) {
		return nil
	}
	if len(in.open) == maxGenerations {
		in.close(in.open[0])
		in.open = slices.Delete(in.open, 0, 1)
	}
	decoder, _ := nc.NewDecoder(id.Generation(in.sink)) // Package message bounds shapes.
	g := &Generation{id: id, decoder: decoder}
	in.open = append(in.open, g)
	return g
}

// Add takes rows, and returns how many of them were innovative.
func (g *Generation) Add(rows []nc.Row) (innovative int) {
	for _, row := range rows {
		if g.decoder.Add(row) {
			innovative++
		}
		g.grown = true // A source packet comes out even of a generation that is full.
	}
	return innovative
}

// Decode searches the generations that have grown, within the ration of work.
// It also returns when it can search those that had to wait.
func (in *Generations) Decode(now time.Duration, stopwatch func() time.Duration) (searches []Search, next time.Duration) {
	next = timing.Never
	for _, g := range in.open {
		if !g.grown {
			continue
		}
		// With no budget the decoder still returns the packets that need no search.
		budget := nc.DefaultBudget
		ready := in.work.ReadyAt(now, workRate, nc.DefaultBudget)
		if ready > now {
			budget = 0
		}
		began := stopwatch()
		payloads, complete := g.decoder.Decode(budget)
		elapsed := stopwatch() - began

		g.grown = !complete && budget == 0
		if g.grown {
			next = ready
		}
		search := in.account(g, !complete && budget > 0)
		search.Payloads = payloads
		search.Elapsed = elapsed
		searches = append(searches, search)
	}
	return searches, next
}

// account charges the ration for a search, and returns what the search added.
func (in *Generations) account(g *Generation, overBudget bool) Search {
	stats := g.decoder.Stats()
	in.work.Spend(float64(stats.Work - g.reported.Work))
	search := Search{
		ID:         g.id,
		Rank:       stats.Rank - g.reported.Rank,
		Decoded:    stats.Decoded - g.reported.Decoded,
		Collisions: stats.Collisions - g.reported.Collisions,
		Troubled:   overBudget && !g.troubled,
	}
	g.reported = stats
	g.troubled = g.troubled || overBudget
	return search
}
