package planner_test

import (
	"testing"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sts/internal/planner"
	"github.com/necorpia/necorpia/sts/internal/ststest"
)

const backlog = 10_000

func startedCoded() *planner.Planner {
	p := started()
	p.SetCoded(true)
	return p
}

func endSlot(p *planner.Planner) planner.Plan {
	p.EndSlot()
	return p.Next(longest, 0)
}

// draining returns a planner that has made one plan for a single backlog, and that plan.
func draining() (*planner.Planner, planner.Plan) {
	p := startedCoded()
	stateDemands(p, 1, backlog)
	return p, endSlot(p)
}

func TestBacklogKeepsItsQuotaWhileItsDemandIsLate(t *testing.T) {
	p, first := draining()
	arrive(p, first.Quota, 1)
	ststest.Between(t, "quota", endSlot(p).Quota, first.Quota, message.MaxQuota)
}

func TestDemandsOfTwoSlotsAreOneBacklog(t *testing.T) {
	p, first := draining()
	arrive(p, first.Quota, 1)
	endSlot(p)
	p.Observe(0, 1, message.Packet{Demand: backlog})
	p.Observe(0, 0, message.Packet{Demand: backlog})
	p.EndSlot()
	ststest.Equal(t, "sources", p.Sources(), 1)
}

func TestBacklogThatIsStatedNoMoreIsForgotten(t *testing.T) {
	p, _ := draining()
	endSlot(p)
	endSlot(p)
	p.EndSlot()
	ststest.Equal(t, "sources", p.Sources(), 0)
}

func TestBacklogThatOneQuotaEmptiesIsNotRemembered(t *testing.T) {
	p := startedCoded()
	stateDemands(p, 1, 100)
	endSlot(p)
	p.EndSlot()
	ststest.Equal(t, "sources", p.Sources(), 0)
}

func TestLoadIsWhatWaitsAndNotWhatTheQuotaLetThrough(t *testing.T) {
	p := startedCoded()
	stateDemands(p, 10, 20)
	p.EndSlot()
	ststest.Equal(t, "load", p.Load(), 200)
}

// quotaAfter returns the quota for sources that each want 20, after a slot with a hardship.
func quotaAfter(p *planner.Planner, sources int, hardship func(*planner.Planner)) int {
	stateDemands(p, sources, 20)
	hardship(p)
	return endSlot(p).Quota
}

func TestRetriesUnderALightLoadAreNoStrainWhenCoded(t *testing.T) {
	retries := func(p *planner.Planner) { arriveAgain(p, 20) }
	ststest.Equal(t, "coded quota", quotaAfter(startedCoded(), 5, retries), 40)
	ststest.Equal(t, "guided quota", quotaAfter(started(), 5, retries), 8)
}

func TestDecodersTroubleIsNoStrainInTheFirstSlotOfASurge(t *testing.T) {
	trouble := func(packets int) func(*planner.Planner) {
		return func(p *planner.Planner) {
			arrive(p, packets, 1)
			p.ObserveTrouble(packets)
		}
	}
	ststest.Equal(t, "quota after a surge", quotaAfter(startedCoded(), 5, trouble(400)), 40)
	ststest.Equal(t, "quota after the usual load", quotaAfter(startedCoded(), 5, trouble(40)), 8)
}

func TestCodedHeaderHasRoomForHealthReports(t *testing.T) {
	bits := func(p *planner.Planner) int {
		stateDemands(p, 60, 1)
		return endSlot(p).Shape.Coding().Bits()
	}
	guided := bits(started())
	coded := bits(startedCoded())
	ststest.Between(t, "bits of the coded vector", coded, guided+1, 2*guided)
}
