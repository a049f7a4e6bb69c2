package nodestatus

import (
	"context"
	"fmt"
	"time"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/stsprivate"
	"github.com/necorpia/necorpia/internal/text/printable"
)

const (
	// minProbes is the fewest probes that say something about a link.
	minProbes = 8
	// searchTime is how long a node looks before it says that it has found nobody.
	searchTime = 4 * time.Second
	// A hop is good, or fair, if a datagram and its answer take no more tries than this.
	goodTries = 1.5
	fairTries = 3
)

// A Grade says how good a spot is.
type Grade string

// The grades, from the first moments of a watch to the worst.
const (
	Measuring Grade = "measuring"
	Good      Grade = "good"
	Fair      Grade = "fair"
	Poor      Grade = "poor"
	NoLink    Grade = "none"
)

// A Watched is a Report of a node that is probing its links.
type Watched struct {
	Report
	Probed []stsprivate.ProbedLink `json:"probed"`
}

// Watch returns the status of the node at socket, and keeps it probing for two seconds.
func Watch(ctx context.Context, socket string) (Watched, error) {
	var watched Watched
	err := control.AskWatch(ctx, socket, &watched)
	return watched, err
}

// A Verdict answers whoever is placing a node.
type Verdict struct {
	Grade  Grade  `json:"grade"`
	Reason string `json:"reason"`
}

// Verdict judges the spot, once it has been watched for that long.
func (w Watched) Verdict(watched time.Duration) Verdict {
	if w.Link.Problem != "" {
		return Verdict{Grade: NoLink, Reason: w.Link.Problem + "; " + w.Link.Remedy}
	}
	best, measured := w.bestLink()
	switch {
	case measured && w.Route != nil && !w.Route.InArea:
		return Verdict{Grade: Poor, Reason: "the node is outside its sink's area, so it only relays"}
	case measured:
		return judge(best)
	case watched < searchTime || best.Answers > 0:
		return Verdict{Grade: Measuring, Reason: "looking for neighbours"}
	case w.Counters.WrongKey > 0 && w.Counters.Received == 0:
		return Verdict{Grade: NoLink, Reason: "the only neighbours use another key; `necorpiad doctor` says more"}
	}
	return Verdict{Grade: NoLink, Reason: "no neighbour with a way to a sink answers; move closer, or run `necorpiad doctor`"}
}

// bestLink returns the cheapest link that answers and has been probed enough. If none
// has been, it returns any that answers, or the zero link.
func (w Watched) bestLink() (best stsprivate.ProbedLink, measured bool) {
	for _, link := range w.Probed {
		if link.Answers == 0 {
			continue
		}
		if link.Probes >= minProbes {
			return link, true
		}
		best = link
	}
	return best, false
}

func judge(link stsprivate.ProbedLink) Verdict {
	who := "neighbour " + link.ID + ", " + printable.Count(link.Hops, "hop") + " from a sink,"
	if link.Hops == 0 {
		who = "the sink"
	}
	reason := fmt.Sprintf("%s answers %d of %d probes", who, link.Answers, link.Probes)
	tries := float64(link.Probes) / float64(link.Answers)
	switch {
	case tries > fairTries:
		return Verdict{Grade: Poor, Reason: reason + "; move closer, or add a node between"}
	case tries > goodTries:
		return Verdict{Grade: Fair, Reason: reason + "; it works, but try higher up or closer"}
	case link.Cost > fairTries*float64(link.Hops):
		return Verdict{Grade: Fair, Reason: reason + ", but its own way to the sink is weak"}
	}
	return Verdict{Grade: Good, Reason: reason}
}
