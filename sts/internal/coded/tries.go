package coded

import (
	"math"
	"slices"

	"github.com/necorpia/necorpia/internal/message"
)

const (
	// A quick retry follows a missed ack at once, and not in the next wave. One is
	// always allowed. Up to quickRetriesPerLoss more are, as Odds.Loss nears 1.
	quickRetriesPerLoss = 10
	// Quick retries that get far fewer acks than the link promises are the sign of links
	// that fade, where only waiting helps. Below fadingTrust of them, that is taken as known.
	fadingTrust = 0.7
	// trustPower makes the number of quick retries fall steeply with the trust.
	trustPower = 3
	// Trust starts as if priorAcks had been promised and had come.
	priorAcks = 0.7
	// trustKeep is how much of that record outlasts a retry, and how much a slot.
	trustKeep = 0.98

	// After rescueTurns in which nobody is known to have heard it, a node with up to
	// rescueRows asks every hearer to take them on.
	rescueTurns = 2
	rescueRows  = 8

	// eagerProbes is how many probes in a row a node without a route sends at once.
	// After that it probes in its turns if readings wait, and else once in probeSlots.
	eagerProbes = 8
	probeSlots  = 4
)

// Tries follows how a node's datagrams fare, and paces further ones.
type Tries struct {
	witnesses    []message.ShortID // The helpers that have heard the node since its last turn.
	settled      bool              // An ack has come since its last turn, or it has had none in this slot.
	unheardTurns int
	misses       int // Rounds in a row without an ack.

	quickRetries int     // In the present run.
	promised     float64 // The chance that the last of them gets an ack.
	// Of late, quick retries have had acks out of the acks that their links promised.
	acks         float64
	promisedAcks float64
}

// NewTries returns the record of a node that has sent nothing.
func NewTries() Tries { return Tries{settled: true} }

// StartSlot forgets who heard the node.
func (t *Tries) StartSlot() {
	t.witnesses = nil
	t.settled = true
	t.acks *= trustKeep
	t.promisedAcks *= trustKeep
}

// Witness records that a helper has heard the node.
func (t *Tries) Witness(helper message.ShortID) {
	if len(t.witnesses) < message.MaxHeard && !slices.Contains(t.witnesses, helper) {
		t.witnesses = append(t.witnesses, helper)
	}
}

// TakeTurn starts a turn with that many rows pending, and returns how many helpers
// have heard the node since its last.
func (t *Tries) TakeTurn(held int) (witnesses int) {
	witnesses = len(t.witnesses)
	t.unheardTurns++
	if t.settled || witnesses > 0 || held == 0 {
		t.unheardTurns = 0
	}
	t.witnesses = nil
	t.settled = false
	return witnesses
}

// Help returns what the node's advert asks for, with that many rows pending.
func (t *Tries) Help(odds Odds, held int) uint8 {
	if t.unheardTurns >= rescueTurns && held <= rescueRows {
		return message.Rescue
	}
	return uint8(odds.Help * (message.Rescue - 1))
}

// Acked records an answer.
func (t *Tries) Acked() {
	t.scoreQuickRetry(1)
	t.quickRetries = 0
	t.misses = 0
	t.unheardTurns = 0
	t.settled = true
}

// Missed records a round that got no answer.
func (t *Tries) Missed() {
	t.scoreQuickRetry(0)
	t.misses++
}

func (t *Tries) scoreQuickRetry(success float64) {
	if t.Retrying() {
		t.acks = trustKeep*t.acks + success
		t.promisedAcks = trustKeep*t.promisedAcks + t.promised
	}
}

// trust is 1 where losses come one by one, and nears 0 where they come in fades.
func (t *Tries) trust() float64 { return min((t.acks+priorAcks)/(t.promisedAcks+priorAcks), 1) }

// RetryQuickly starts a quick retry if one is wanted and allowed, and else ends their run.
func (t *Tries) RetryQuickly(wanted bool, odds Odds) bool {
	more := math.Pow(t.trust(), trustPower) * (1 + quickRetriesPerLoss*odds.Loss)
	if !wanted || float64(t.quickRetries) > more {
		t.quickRetries = 0
		return false
	}
	t.quickRetries++
	t.promised = odds.Answer
	return true
}

// Fading reports whether losses seem to come in fades, and not one by one.
func (t *Tries) Fading() bool { return t.trust() < fadingTrust }

// Retrying reports whether the next round is a quick retry.
func (t *Tries) Retrying() bool { return t.quickRetries > 0 }

// ProbesEagerly reports whether a node without a route may probe at any time.
func (t *Tries) ProbesEagerly() bool { return t.misses < eagerProbes }

// ProbesInTurn reports whether such a node probes in a turn, which may be its first in a slot.
func (t *Tries) ProbesInTurn(slot uint32, first, pending bool) bool {
	return t.ProbesEagerly() || pending || first && slot%probeSlots == 0
}
