package coded

import (
	"math/rand/v2"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
)

const (
	// maxOverheard bounds the rows that wait for the node's turn. Later ones get no help.
	maxOverheard = 512
	// maxSums is about a datagram's worth, for each generation and turn.
	maxSums = 30
	// fartherTries is how much farther from the sink than a sender a node may be, and still help it.
	fartherTries = 1.2
)

// MayHelp reports whether a node of that cost is near enough to the sink to help a sender.
func MayHelp(cost, senderCost float64) bool { return cost < senderCost+fartherTries }

// An Overheard is the rows of one generation in a datagram that was meant for another node.
type Overheard struct {
	From    message.ShortID
	Counter uint16
	ID      message.GenerationID
	Rows    []nc.Row
	Help    uint8 // As in the datagram's advert.
}

// A Helper keeps overheard rows until the node's turn, and makes sums of them.
type Helper struct {
	random    *rand.Rand
	noMixing  bool
	overheard []Overheard
	rows      int
}

// NewHelper returns a helper that has heard nothing. With noMixing, it gives one
// of each sum's rows in place of the sum.
func NewHelper(random *rand.Rand, noMixing bool) *Helper {
	return &Helper{random: random, noMixing: noMixing}
}

// Clear drops all that was overheard.
func (h *Helper) Clear() {
	h.overheard = nil
	h.rows = 0
}

// Empty reports whether no row waits for help.
func (h *Helper) Empty() bool { return h.rows == 0 }

// Overhear keeps rows, if there is room.
func (h *Helper) Overhear(o Overheard) {
	if len(o.Rows) > 0 && h.rows+len(o.Rows) <= maxOverheard {
		h.overheard = append(h.overheard, o)
		h.rows += len(o.Rows)
	}
}

// Acked gives up the rows that an overheard ack says were taken, and returns them.
func (h *Helper) Acked(ack message.Ack) (taken []Overheard) {
	h.overheard = slices.DeleteFunc(h.overheard, func(o Overheard) bool {
		covered := o.From == ack.Child && ack.Covers(o.Counter)
		if covered {
			taken = append(taken, o)
			h.rows -= len(o.Rows)
		}
		return covered
	})
	return taken
}

// Rescuing reports whether some sender's help is worth a datagram of its own.
// Other help only rides on datagrams that leave anyway.
func (h *Helper) Rescuing() bool {
	return slices.ContainsFunc(h.overheard, func(o Overheard) bool { return o.Help == message.Rescue })
}

// Generations lists those that rows were overheard of.
func (h *Helper) Generations() (ids []message.GenerationID) {
	for _, o := range h.overheard {
		if !slices.Contains(ids, o.ID) {
			ids = append(ids, o.ID)
		}
	}
	return ids
}

// Sums returns the help for one generation: as many sums as the senders asked
// for, of the rows outside known. It adds those rows to known.
func (h *Helper) Sums(id message.GenerationID, known *nc.Buffer) []nc.Row {
	var rows []nc.Row
	asked := 0.0
	// If a row was heard twice, the later request counts.
	for _, o := range slices.Backward(h.overheard) {
		if o.ID != id {
			continue
		}
		for _, row := range o.Rows {
			if !known.Full() && known.Add(row, nil) {
				rows = append(rows, row)
				asked += float64(o.Help) / message.Rescue
			}
		}
	}
	roundedAtRandom := int(asked + h.random.Float64())
	return h.mix(rows, min(roundedAtRandom, len(rows), maxSums))
}

// mix deals the rows out at random, so that each is in exactly one sum. Denser sums
// mend no more in simulation, and their coding vectors take more air.
func (h *Helper) mix(rows []nc.Row, count int) []nc.Row {
	h.random.Shuffle(len(rows), func(i, j int) { rows[i], rows[j] = rows[j], rows[i] })
	if h.noMixing || count == 0 {
		return rows[:count]
	}
	sums := make([]nc.Row, count)
	for i, row := range rows {
		sums[i%count] = sums[i%count].Xor(row)
	}
	return sums
}
