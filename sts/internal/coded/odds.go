package coded

import (
	"math"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/custody"
)

// Help.
const (
	// sureLoss is the loss up to which no help is asked for. On such links a
	// missing ack means a lost datagram, so a second try costs less than sums.
	sureLoss = 0.22
	// helpMargin is how many sums all helpers together send for each row that the parent misses.
	helpMargin = 1.1
	// bestCover is the share of the parent's misses that ample help mends.
	bestCover = 0.8
	// pooling is how much more a sum is worth than its share: it serves whichever sender needs it.
	pooling = 1.5
	// witnessCover is how much of the risk one helper takes away, once it is known to have heard.
	witnessCover = 0.5
)

// What is worth sending, with air counted in rows.
const (
	// rowWorth is what a row is worth in this slot rather than the next: it would
	// have to make the whole way again, and be late.
	rowWorth = 45
	// sumWorth is the same for a sum. Most sums turn out not to be needed.
	sumWorth = 9
	// retryWorth multiplies either for a reading that has been lost before.
	retryWorth = 3
	// datagramCost is for the frame of a second try, and for the frame of its ack.
	datagramCost = 10

	// An ack is urgent if urgentLosses rows are likely lost, or urgentRows fill a round.
	urgentLosses = 4
	urgentRows   = 40
	// Each loss that waits for the next wave holds a row up by one. Where a whole way of
	// such links would cost over affordableLosses, rows go at the pace of the acks.
	affordableLosses = 1.5
	// wayWorth adds to a row's worth for each loss that such a way would have.
	wayWorth = 1
)

// Links is what a node knows of the neighbours that its rows can reach.
type Links struct {
	// Forward is the chance that the parent hears the node, and Back the reverse.
	Forward float64
	Back    float64
	// Helpers has the chance that each other nearer neighbour hears it.
	Helpers []float64
	// Way is the hops of the longest way to the sink that leads through the node.
	Way float64
	// Fading is set if a link that has just lost a datagram is likely to lose the next.
	Fading bool
}

// Odds is what a node expects of its next datagram.
type Odds struct {
	// Help is how many sums it asks each overhearer for, for each row.
	Help float64
	// Loss is the chance that the parent misses a row and no help mends that.
	Loss float64
	// Risk is the same chance, once no ack has come.
	Risk float64
	// Answer is the chance that an ack comes.
	Answer float64
	// WayLosses is how often a row would be lost on its whole way, if all links were like this one.
	WayLosses float64
	// OutrunsWaves is set if a slot has too few waves for those losses, and
	// retries at once would work or are the only hope.
	OutrunsWaves bool
}

// Odds sizes the help to the loss, and shares it out among the helpers.
func (l Links) Odds() Odds {
	hearers := 0.0
	nobodyHears := 1.0
	for _, reach := range l.Helpers {
		hearers += reach
		nobodyHears *= 1 - reach
	}
	odds := Odds{Answer: l.Forward * l.Back}
	missed := 1 - l.Forward
	if missed > sureLoss {
		odds.Help = helpMargin * missed / max(hearers, helpMargin*missed)
	}
	cover := bestCover * (1 - math.Pow(nobodyHears, odds.strength()))
	odds.Loss = missed * (1 - cover)
	odds.Risk = odds.Loss / (1 - l.Forward*l.Back)
	odds.WayLosses = odds.Loss * l.Way
	odds.OutrunsWaves = odds.WayLosses > affordableLosses && !l.Fading || odds.WayLosses > leastWaves
	return odds
}

// strength is the share of a lost datagram that one helper makes up for.
func (o Odds) strength() float64 { return min(pooling*o.Help, 1) }

// Witnessed returns the odds once that many helpers have said that they heard the node.
func (o Odds) Witnessed(helpers int) Odds {
	o.Risk *= math.Pow(1-witnessCover*o.strength(), float64(helpers))
	return o
}

// Urgent reports whether so many rows are at stake that their ack should not wait
// for the parent's turn: a second try can then still catch that turn.
func (o Odds) Urgent(rows int) bool {
	return rows >= urgentRows || float64(rows)*o.Loss > urgentLosses || o.OutrunsWaves
}

// gain returns what sending a row once more is worth, less its own air.
func (o Odds) gain(row *custody.Row) float64 {
	worth := float64(rowWorth)
	if row.IsSum() {
		worth = sumWorth
	}
	if message.LooksLikeRetry(row.Row()) {
		worth *= retryWorth
	}
	worth *= 1 + wayWorth*max(o.WayLosses-affordableLosses, 0)
	return worth*math.Pow(o.Risk, float64(row.Tries())) - 1
}

// Spent reports whether a row has had so many tries that another is not worth its bytes.
// If it is lost after all, its source sends it again.
func (o Odds) Spent(row *custody.Row) bool { return o.gain(row) < 0 }

// WorthDatagram reports whether the pending rows are worth a datagram of their own.
func (o Odds) WorthDatagram(store *custody.Store) bool {
	gain := 0.0
	for _, b := range store.Batches() {
		for _, row := range b.Pending() {
			gain += max(o.gain(row), 0)
		}
	}
	return gain > datagramCost
}
