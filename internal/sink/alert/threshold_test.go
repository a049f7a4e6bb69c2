package alert_test

import (
	"testing"
	"time"
)

const frost = "[[alert]]\nname = 'frost'\nvalue = 'temperature'\nbelow = 1\n"

// sense gives a prompt reading a minute.
func (f *farm) sense(node string, temperatures ...any) {
	for _, temperature := range temperatures {
		f.give(node, "air", 0, temperature)
		f.run(time.Minute)
	}
}

func TestAThresholdFiresOnceAndResolvesOnce(t *testing.T) {
	f := newFarm(t, frost+"[[node]]\nname = 'a'\nlabel = 'Shed'\n")
	f.sense("a", 5.0, 1.0, "text")
	f.expect()
	f.sense("a", -3.8, -4.0)
	notice := f.expect("firing frost a/air")[0]
	if *notice.Value != -3.8 || notice.Message != "frost: temperature at Shed / air is -3.8, below 1" {
		t.Errorf("got %+v", notice)
	}
	f.restart(time.Hour)
	f.sense("a", -2.0)
	f.reload(frost + "above = 30\n")
	f.sense("a", -2.0)
	f.expect()
	f.sense("a", 2.0, 3.0)
	f.restart(0)
	f.sense("a", 3.0, 31.0)
	f.expect("resolved frost a/air", "firing frost a/air")
}

func TestForWantsAnUnbrokenRunAndOutlastsARestart(t *testing.T) {
	f := newFarm(t, frost+"for = '3m'\n")
	f.sense("a", 0.0, 0.0, 0.0, 2.0, 0.0)
	f.run(5 * slot)
	f.restart(0)
	f.sense("a", 0.0, 0.0)
	f.expect()
	f.sense("a", 0.0)
	f.expect("firing frost a/air")
}

func TestAShortDipAmongPromptReadingsIsNotMissed(t *testing.T) {
	f := newFarm(t, frost)
	f.give("a", "air", time.Second, 5.0)
	f.give("a", "air", 2*time.Second, -1.0)
	f.run(slot)
	f.expect("firing frost a/air", "resolved frost a/air")
}

func TestABacklogRaisesNoFalseAlarm(t *testing.T) {
	f := newFarm(t, frost)
	// Two hours drain slowly, oldest first. The frost ended three minutes ago.
	began := f.now
	for age := 2 * time.Hour; age > 0; age -= 2 * slot {
		temperature := -3.0
		if age < 3*time.Minute {
			temperature = 5.0
		}
		f.give("a", "air", age+f.now.Sub(began), temperature)
		if age%(6*slot) == 0 && age < 20*time.Minute {
			f.run(slot)
		}
	}
	f.run(time.Hour)
	f.expect()
}

func TestAnOldReadingNeitherFiresNorResolves(t *testing.T) {
	f := newFarm(t, frost)
	f.give("a", "air", 24*time.Hour, -3.0)
	f.give("b", "air", -24*time.Hour, -3.0)
	f.run(time.Hour)
	f.expect()
	f.sense("a", -3.0)
	f.give("a", "air", 5*time.Minute, 8.0)
	f.run(time.Hour)
	f.expect("firing frost a/air")
}

func TestAStreamThatIsAlwaysLateStillFires(t *testing.T) {
	f := newFarm(t, frost)
	for range 12 {
		f.give("a", "air", 5*time.Minute, -3.0)
		f.run(slot)
	}
	f.expect("firing frost a/air")
}

func TestAnUncertainTimeCountsOnlyWhileTheSinksOwnClockIsInDoubt(t *testing.T) {
	f := newFarm(t, frost)
	f.give("a", "air", 0, -3.0).Uncertain = true
	f.run(time.Minute)
	f.expect()
	f.clockInDoubt = true
	f.give("a", "air", 0, -3.0).Uncertain = true
	f.run(time.Minute)
	f.expect("firing frost a/air")
}

func TestSettingTheClockNeitherFiresNorBlinds(t *testing.T) {
	for _, step := range []time.Duration{48 * time.Hour, -48 * time.Hour} {
		f := newFarm(t, frost+"for = '3m'\n")
		f.sense("a", 0.0)
		f.now = f.now.Add(step)
		f.roster.ClockStepped(step)
		f.engine.ClockStepped(step)
		f.sense("a", 0.0, 0.0)
		f.expect()
		f.sense("a", 0.0)
		f.expect("firing frost a/air")
	}
}

func TestARuleCanBeNarrowed(t *testing.T) {
	f := newFarm(t, frost+"node = 'a'\nsensor = 'air'\n")
	f.give("a", "soil", 0, 0.0)
	f.give("a", "airlock", 0, 0.0)
	f.give("b", "air", 0, 0.0)
	f.give("a", "air,height=2m", 0, false)
	f.run(slot)
	f.expect("firing frost a/air,height=2m")
}

func TestAnAlertThatNoRuleAsksForResolves(t *testing.T) {
	for _, rules := range []string{
		"",
		frost + "node = 'b'\n",
		frost + "[[node]]\nname = 'a'\nretired = true\n",
		frost + "[[node]]\nname = 'a'\nretired_sensors = ['air']\n",
	} {
		f := newFarm(t, frost)
		f.sense("a", 0.0)
		f.reload(rules)
		f.sense("a", 0.0, 0.0)
		f.expect("firing frost a/air", "resolved frost a/air")
	}
}

func TestAnAlertPassesToTheMachineThatReplacesItsNode(t *testing.T) {
	f := newFarm(t, frost)
	f.sense("old", 0.0)
	f.reload(frost + "[[node]]\nname = 'new'\nwas = ['old']\n")
	f.run(time.Minute)
	f.sense("new", 0.0, 4.0)
	f.expect("firing frost old/air", "resolved frost new/air")
}
