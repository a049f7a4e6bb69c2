package sim

import (
	"math"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/wire"
)

// besideGuided plays one scene in coded forwarding, and again in guided.
func besideGuided(t *testing.T, change func(*Scenario)) (coded, guided Result) {
	t.Helper()
	c := configOf(topology.Random(25, 4))
	coded = play(t, c, change)
	c.Sink.Forwarding = wire.Guided
	return coded, play(t, c, change)
}

func TestCodedTakesFarLessAirWhereLinksChange(t *testing.T) {
	for name, change := range map[string]func(*Scenario){
		"fading":    func(s *Scenario) { s.Radio.Burst = 5 * time.Second },
		"walking":   func(s *Scenario) { s.Walk = 15 },
		"rebooting": func(s *Scenario) { s.Churn = 10 * slot },
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			coded, guided := besideGuided(t, change)
			if coded.Airtime > 0.8*guided.Airtime {
				t.Errorf("%.1f ms a reading, against guided's %.1f", coded.Airtime, guided.Airtime)
			}
		})
	}
}

func TestCodedCostsAboutAsMuchAsATreeWhereLinksHoldStill(t *testing.T) {
	t.Parallel()
	coded, guided := besideGuided(t, func(*Scenario) {})
	if coded.Airtime > 1.1*guided.Airtime || coded.WithinThree < 0.99 {
		t.Errorf("coded: %+v\nguided: %+v", coded, guided)
	}
}

func TestCodedCarriesASurgeAsATreeDoes(t *testing.T) {
	t.Parallel()
	coded, guided := besideGuided(t, func(s *Scenario) { s.Surge = 10 })
	if coded.Airtime > 1.2*guided.Airtime || coded.WithinThree < 0.95 {
		t.Errorf("coded: %+v\nguided: %+v", coded, guided)
	}
}

func TestMixingFollowsTheLoss(t *testing.T) {
	t.Parallel()
	// All links that work at all get the same delivery.
	mixedShare := func(delivery float64) float64 {
		links := topology.Random(25, 4)
		for _, row := range links.Delivery {
			for to := range row {
				row[to] = delivery * math.Ceil(row[to])
			}
		}
		r := play(t, configOf(links), func(*Scenario) {})
		return float64(r.RowsMixed) / float64(r.RowsSent)
	}
	sure := mixedShare(0.98)
	lossy := mixedShare(0.4)
	if lossy < 0.2 || sure > lossy/2 {
		t.Errorf("%.2f of the rows are mixed on sure links, and %.2f on lossy ones", sure, lossy)
	}
}
