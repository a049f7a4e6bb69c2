package coded_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// lossy is a link on which half of the rounds get an ack.
var lossy = coded.Odds{Help: 1, Loss: 0.3, Answer: 0.5}

// unheard returns a node that has had many turns with one row, and no sign that it was heard.
func unheard() *coded.Tries {
	tries := coded.NewTries()
	for range 10 {
		tries.TakeTurn(1)
		tries.Missed()
	}
	return &tries
}

// failQuickly misses every quick retry of one run, and returns their number.
func failQuickly(tries *coded.Tries, odds coded.Odds) (retries int) {
	for retries < 100 && tries.RetryQuickly(true, odds) {
		retries++
		tries.Missed()
	}
	return retries
}

// faded returns a node whose quick retries have all failed.
func faded() *coded.Tries {
	tries := coded.NewTries()
	for range 20 {
		failQuickly(&tries, lossy)
	}
	return &tries
}

func TestEachWitnessCountsOnceAndForOneTurn(t *testing.T) {
	tries := coded.NewTries()
	tries.Witness(alice)
	tries.Witness(bob)
	tries.Witness(alice)
	ststest.Equal(t, "witnesses", tries.TakeTurn(1), 2)
	ststest.Equal(t, "witnesses in the next turn", tries.TakeTurn(1), 0)
	tries.Witness(alice)
	tries.StartSlot()
	ststest.Equal(t, "witnesses in the next slot", tries.TakeTurn(1), 0)
}

func TestWitnessesAreBounded(t *testing.T) {
	tries := coded.NewTries()
	for id := range message.ShortID(1000) {
		tries.Witness(id)
	}
	ststest.Equal(t, "witnesses", tries.TakeTurn(1), message.MaxHeard)
}

func TestOrdinaryHelpFollowsTheOddsAndIsNeverARescue(t *testing.T) {
	tries := coded.NewTries()
	tries.TakeTurn(1)
	ststest.Equal(t, "no help", tries.Help(coded.Odds{}, 1), 0)
	ststest.Near(t, "half", int(tries.Help(coded.Odds{Help: 0.5}, 1)), message.Rescue/2, 1)
	ststest.Equal(t, "the most", tries.Help(coded.Odds{Help: 1}, 1), message.Rescue-1)
}

func TestUnheardNodeAsksForARescueOfAFewRows(t *testing.T) {
	ststest.Equal(t, "help for one row", unheard().Help(coded.Odds{}, 1), message.Rescue)
	ststest.Equal(t, "help for a hundred", unheard().Help(coded.Odds{}, 100), 0)
}

func TestRescueEndsOnceItIsNeedless(t *testing.T) {
	for name, event := range map[string]func(*coded.Tries){
		"an ack":       (*coded.Tries).Acked,
		"a new slot":   (*coded.Tries).StartSlot,
		"a witness":    func(tries *coded.Tries) { tries.Witness(alice) },
		"an idle turn": func(tries *coded.Tries) { tries.TakeTurn(0) },
	} {
		tries := unheard()
		event(tries)
		tries.TakeTurn(1)
		ststest.Equal(t, "help after "+name, tries.Help(coded.Odds{}, 1), 0)
	}
}

func TestQuickRetryLastsUntilAnAckOrUntilItIsNotWanted(t *testing.T) {
	tries := coded.NewTries()
	ststest.Equal(t, "started", tries.RetryQuickly(true, lossy), true)
	ststest.Equal(t, "retrying", tries.Retrying(), true)
	tries.Acked()
	ststest.Equal(t, "retrying after an ack", tries.Retrying(), false)
	tries.RetryQuickly(true, lossy)
	ststest.Equal(t, "started unwanted", tries.RetryQuickly(false, lossy), false)
	ststest.Equal(t, "retrying after that", tries.Retrying(), false)
}

func TestLossierLinkGetsMoreQuickRetriesButTheyEnd(t *testing.T) {
	onGood := coded.NewTries()
	onPoor := coded.NewTries()
	few := failQuickly(&onGood, coded.Odds{Loss: 0.05, Answer: 0.9})
	ststest.Between(t, "retries on a good link", few, 1, 3)
	ststest.Between(t, "retries on a poor one", failQuickly(&onPoor, coded.Odds{Loss: 0.9, Answer: 0.01}), few+1, 30)
}

func TestQuickRetriesThatKeepFailingShowAFade(t *testing.T) {
	tries := faded()
	ststest.Equal(t, "fading", tries.Fading(), true)
	ststest.Equal(t, "retries in a run", failQuickly(tries, lossy), 1)
	for range 1000 {
		tries.StartSlot()
	}
	ststest.Equal(t, "fading long after", tries.Fading(), false)
}

func TestQuickRetriesThatFareAsPromisedShowNoFade(t *testing.T) {
	tries := coded.NewTries()
	for range 50 {
		tries.Missed() // The turn's own round is no quick retry.
		tries.RetryQuickly(true, lossy)
		tries.Acked()
		tries.RetryQuickly(true, lossy)
		tries.Missed()
		tries.RetryQuickly(false, lossy)
	}
	ststest.Equal(t, "fading", tries.Fading(), false)
}

func TestUnansweredProbesThinOutUnlessReadingsWait(t *testing.T) {
	const slots = 64
	tries := coded.NewTries()
	ststest.Equal(t, "probes at first", tries.ProbesInTurn(1, false, false), true)
	for range 50 {
		tries.Missed()
	}
	ststest.Equal(t, "eager after fifty misses", tries.ProbesEagerly(), false)
	probes := 0
	for number := range uint32(slots) {
		ststest.Equal(t, "probes with readings", tries.ProbesInTurn(number, false, true), true)
		ststest.Equal(t, "probes idly in a later turn", tries.ProbesInTurn(number, false, false), false)
		if tries.ProbesInTurn(number, true, false) {
			probes++
		}
	}
	ststest.Between(t, "idle probes in first turns", probes, 2, slots/2)
	tries.Acked()
	ststest.Equal(t, "eager after an ack", tries.ProbesEagerly(), true)
}
