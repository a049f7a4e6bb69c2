package neighbour

// In coded forwarding each neighbour lists whom it has heard. That measures the
// link towards it without a request, and just when the neighbour can be heard,
// which is when it might be chosen.
//
// One link gives few such reports. So its estimate starts from that of its class:
// the links that this node hears about as well. Where links hold still, one that is
// seldom heard proves to be weak. Among moving nodes it proves to be a neighbour
// that has just come near. The node need not know which of the two it is in.
const (
	// priorReports is how many reports a starting estimate is worth, for a link and for a class.
	priorReports = 4
	// reportHorizon is about how many reports an estimate remembers.
	reportHorizon = 40
	// reportKeep is how much of a link's reports outlasts a slot.
	reportKeep = 0.98
	// silenceWeight is what the silence of a neighbour that was asked counts for, in reports.
	silenceWeight = 0.5

	// No link is taken to be quite dead, or quite sure.
	leastReach = 0.01
	mostReach  = 0.98
	// leastSymmetry bounds how much worse than the way there the way back is taken to be.
	leastSymmetry = 0.7

	// A link is new until newDatagrams have been sent on it.
	newDatagrams = 4
	// recentRun is the mask of the latest three datagrams.
	recentRun = 0b111
)

// A grade is a band of delivery. Its links form two classes: those whose latest
// datagrams were all heard, and the rest.
type grade struct {
	below      float64 // The delivery at which the next grade begins.
	prior      float64
	clearPrior float64
}

// The first grade is for new links.
var grades = [...]grade{
	{prior: 0.3, clearPrior: 0.6},
	{below: 0.15, prior: 0.1, clearPrior: 0.3},
	{below: 0.35, prior: 0.25, clearPrior: 0.4},
	{below: 0.65, prior: 0.5, clearPrior: 0.6},
	{below: 1, prior: 0.8, clearPrior: 0.9},
}

// A tally estimates a chance from samples, and forgets the old ones.
type tally struct{ hits, samples float64 }

func (t *tally) add(hit, weight float64) {
	t.scale(1 - weight/reportHorizon)
	t.hits += hit * weight
	t.samples += weight
}

func (t *tally) scale(keep float64) {
	t.hits *= keep
	t.samples *= keep
}

func (t *tally) chance(prior float64) float64 {
	return (t.hits + prior*priorReports) / (t.samples + priorReports)
}

// classOf returns the reports of a link's class, and the estimate that the class starts from.
func (t *Table) classOf(nb *Neighbour) (reports *tally, prior float64) {
	index := 0
	if nb.sent >= newDatagrams {
		delivery := nb.Delivery()
		for index < len(grades)-1 && delivery >= grades[index].below {
			index++
		}
	}
	if nb.seen&recentRun == recentRun {
		return &t.clearClasses[index], grades[index].clearPrior
	}
	return &t.classes[index], grades[index].prior
}

// Reach returns the chance that a neighbour hears our next datagram, if it is still there.
func (t *Table) Reach(nb *Neighbour) float64 {
	class, prior := t.classOf(nb)
	return min(max(nb.reports.chance(class.chance(prior)), leastReach), mostReach)
}

// Back returns the chance that its answer is heard. Delivery alone would underrate
// a neighbour that has long been out of range.
func (t *Table) Back(nb *Neighbour) float64 {
	return max(nb.Delivery(), leastSymmetry*t.Reach(nb))
}

// Report takes a neighbour's word on whether it heard us. Only its first in a slot counts.
func (t *Table) Report(nb *Neighbour, heardUs bool) {
	if nb.reported {
		return
	}
	nb.reported = true
	hit := 0.0
	if heardUs {
		hit = 1
	}
	class, _ := t.classOf(nb)
	class.add(hit, 1)
	nb.reports.add(hit, 1)
}

// NoReport takes the silence of a neighbour that was asked. Either way may have failed.
func (t *Table) NoReport(nb *Neighbour) {
	forward := t.Reach(nb)
	back := t.Back(nb)
	nb.reports.add(forward*(1-back)/(1-forward*back), silenceWeight)
}
