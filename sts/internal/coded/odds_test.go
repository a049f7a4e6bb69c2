package coded_test

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/nc"
	"github.com/necorpia/necorpia/sts/internal/coded"
	"github.com/necorpia/necorpia/sts/internal/custody"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

// oddsOf returns the odds of a single hop that is as good both ways.
func oddsOf(reach float64, helpers ...float64) coded.Odds {
	return coded.Links{Forward: reach, Back: reach, Helpers: helpers, Way: 1}.Odds()
}

// holding returns a store with one row, and that row.
func holding(t *testing.T, retry bool) (*custody.Store, *custody.Row) {
	t.Helper()
	store := custody.New(ststest.Random(1))
	packet := message.Packet{Kind: message.KindReading, Body: []byte("reading"), Retry: retry}
	store.Hold(ststest.Header(10).Header, generation, custody.Encode(coding, []message.Packet{packet}), 1)
	ststest.Len(t, "batches", store.Batches(), 1)
	return store, store.Batches()[0].Pending()[0]
}

// triesUntilSpent returns how often a row is sent without an ack.
func triesUntilSpent(t *testing.T, odds coded.Odds, retry bool) int {
	t.Helper()
	_, row := holding(t, retry)
	for row.Tries() < 1000 && !odds.Spent(row) {
		row.MarkSent(1)
	}
	return row.Tries()
}

func TestSureLinkAsksForNoHelp(t *testing.T) {
	odds := oddsOf(0.95, 0.9, 0.9)
	ststest.Equal(t, "help", odds.Help, 0)
	ststest.Near(t, "loss", odds.Loss, 0.05, 1e-9)
	ststest.Near(t, "chance of an answer", odds.Answer, 0.95*0.95, 1e-9)
}

func TestHelpersTogetherSendAboutWhatTheParentMisses(t *testing.T) {
	const reach = 0.8
	for _, missed := range []float64{0.4, 0.6} {
		for _, helpers := range []int{2, 8} {
			odds := oddsOf(1-missed, slices.Repeat([]float64{reach}, helpers)...)
			sums := odds.Help * reach * float64(helpers)
			ststest.Between(t, fmt.Sprint("sums of ", helpers, " helpers at a loss of ", missed), sums, missed, 2*missed)
		}
	}
}

func TestHelpLowersTheLossButNeverEndsIt(t *testing.T) {
	ststest.Near(t, "loss without helpers", oddsOf(0.5).Loss, 0.5, 1e-9)
	ststest.Between(t, "loss with sure helpers", oddsOf(0.5, 1, 1, 1).Loss, 0.01, 0.3)
}

func TestOddsAreChancesOnAnyLink(t *testing.T) {
	for _, forward := range []float64{0, 0.01, 0.5, 0.98} {
		for _, back := range []float64{0.01, 0.5, 1} {
			for _, helpers := range [][]float64{nil, {0}, {0.01}, {0.98, 0.98}} {
				links := coded.Links{Forward: forward, Back: back, Helpers: helpers}
				odds := links.Odds()
				ststest.Between(t, fmt.Sprintf("help on %+v", links), odds.Help, 0, 1)
				ststest.Between(t, fmt.Sprintf("risk on %+v", links), odds.Risk, odds.Loss, 1)
			}
		}
	}
}

func TestSilenceMeansLessWhereAcksGetLost(t *testing.T) {
	ststest.Near(t, "risk with a sure way back", coded.Links{Forward: 0.9, Back: 1}.Odds().Risk, 1, 1e-9)
	ststest.Between(t, "risk with a poor way back", coded.Links{Forward: 0.9, Back: 0.2}.Odds().Risk, 0.1, 0.2)
}

func TestWitnessesLowerTheRiskOnlyIfTheyHelp(t *testing.T) {
	helped := oddsOf(0.5, 0.8)
	ststest.Equal(t, "odds without a witness", helped.Witnessed(0), helped)
	ststest.Equal(t, "one lowers the risk", helped.Witnessed(1).Risk < helped.Risk, true)
	ststest.Equal(t, "two lower it more", helped.Witnessed(2).Risk < helped.Witnessed(1).Risk, true)
	unhelped := oddsOf(0.95, 0.8)
	ststest.Equal(t, "odds where no help was asked", unhelped.Witnessed(2), unhelped)
}

func TestAckIsUrgentWhenManyRowsAreAtStake(t *testing.T) {
	ststest.Equal(t, "one row on a lossy link", oddsOf(0.5).Urgent(1), false)
	ststest.Equal(t, "twenty rows on a lossy link", oddsOf(0.5).Urgent(20), true)
	ststest.Equal(t, "twenty rows on a sure link", oddsOf(0.98).Urgent(20), false)
	ststest.Equal(t, "a full round on a sure link", oddsOf(0.98).Urgent(100), true)
}

func TestLongLossyWayDoesNotWaitForWaves(t *testing.T) {
	for _, c := range []struct {
		hops         float64
		fading, want bool
	}{
		{hops: 2, want: false},
		{hops: 10, want: true},
		{hops: 10, fading: true, want: false},
		{hops: 60, fading: true, want: true},
	} {
		odds := coded.Links{Forward: 0.7, Back: 0.7, Way: c.hops, Fading: c.fading}.Odds()
		ststest.Equal(t, fmt.Sprintf("outruns the waves in %+v", c), odds.OutrunsWaves, c.want)
		ststest.Equal(t, fmt.Sprintf("one row is urgent in %+v", c), odds.Urgent(1), c.want)
	}
}

func TestRowGetsMoreTriesTheMoreIsAtStake(t *testing.T) {
	usual := triesUntilSpent(t, coded.Odds{Risk: 0.6}, false)
	ststest.Between(t, "tries as a rule", usual, 2, 20)
	ststest.Equal(t, "tries without risk", triesUntilSpent(t, coded.Odds{}, false), 1)
	ststest.Equal(t, "more at a higher risk", triesUntilSpent(t, coded.Odds{Risk: 0.8}, false) > usual, true)
	ststest.Equal(t, "more for a reading lost before", triesUntilSpent(t, coded.Odds{Risk: 0.6}, true) > usual, true)
	ststest.Equal(t, "more on a long way", triesUntilSpent(t, coded.Odds{Risk: 0.6, WayLosses: 10}, false) > usual, true)
}

func TestDatagramIsWorthItForANewRowOrALikelyLoss(t *testing.T) {
	safe := coded.Odds{Risk: 0.05}
	ststest.Equal(t, "for no row", safe.WorthDatagram(custody.New(ststest.Random(1))), false)
	store, row := holding(t, false)
	ststest.Equal(t, "for a new row", safe.WorthDatagram(store), true)
	row.MarkSent(1)
	ststest.Equal(t, "for one that has likely arrived", safe.WorthDatagram(store), false)
	ststest.Equal(t, "for one that is likely lost", coded.Odds{Risk: 0.9}.WorthDatagram(store), true)
}

func TestSumIsWorthFewerTriesThanAReadingAndNoDatagramOfItsOwn(t *testing.T) {
	rows := ststest.Rows(t, generation, 0, 2)
	store := custody.New(ststest.Random(1))
	store.Hold(ststest.Header(1).Header, generation, []nc.Row{rows[0].Xor(rows[1])}, 1)
	sum := store.Batches()[0].Pending()[0]
	odds := coded.Odds{Risk: 0.6}
	ststest.Equal(t, "worth a datagram", odds.WorthDatagram(store), false)
	for sum.Tries() < 1000 && !odds.Spent(sum) {
		sum.MarkSent(1)
	}
	ststest.Between(t, "tries", sum.Tries(), 1, triesUntilSpent(t, odds, false)-1)
}
