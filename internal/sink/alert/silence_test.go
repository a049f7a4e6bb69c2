package alert_test

import (
	"maps"
	"strings"
	"testing"
	"time"
)

const gone = "[[alert]]\nname = 'gone'\nsilent = '15m'\n"

func settledFarm(t *testing.T, rules string, nodes int, sensors ...string) *farm {
	f := newFarm(t, rules)
	f.addNodes(nodes, sensors...)
	f.run(time.Hour)
	f.expect()
	return f
}

func TestADeadNodeIsOneAlertAndNotOneForEachSensor(t *testing.T) {
	for _, nodes := range []int{1, 2, 30} {
		f := settledFarm(t, gone, nodes, "air", "soil", "rain")
		delete(f.up, "n00")
		f.run(13 * time.Minute)
		f.expect()
		f.run(3 * time.Minute)
		f.expect("firing gone n00")

		f.restart(time.Hour)
		f.run(time.Hour)
		f.reload(strings.Replace(gone, "15m", "1d", 1))
		f.run(time.Hour)
		f.reload(gone)
		f.expect()

		// Its report comes before its readings.
		f.up["n00"] = nil
		f.run(reportEvery)
		f.up["n00"] = []string{"air", "soil", "rain"}
		f.run(time.Hour)
		f.expect("resolved gone n00")
	}
}

func TestADeadSensorIsNamedWhileItsNodeIsHeard(t *testing.T) {
	for _, left := range [][]string{{"soil"}, nil} {
		f := settledFarm(t, gone, 3, append(left, "air")...)
		f.up["n01"] = left
		f.run(25 * time.Minute)
		f.expect("firing gone n01/air")
		f.restart(time.Minute)
		f.run(time.Hour)
		f.up["n01"] = append(left, "air")
		f.run(time.Hour)
		f.expect("resolved gone n01/air")
	}
}

// comeBack has the nodes find the sink one after the other, over five minutes.
func (f *farm) comeBack(nodes map[string][]string) {
	for name, sensors := range nodes {
		f.up[name] = sensors
		f.run(slot)
	}
}

func TestADeadRadioIsOneAlertAndHidesNoDeadNode(t *testing.T) {
	f := settledFarm(t, gone+"[[alert]]\nname = 'shed'\nnode = 'n03'\nsilent = '20m'\n", 30, "air")
	nodes := maps.Clone(f.up)
	clear(f.up)
	f.run(time.Hour)
	f.restart(time.Minute)
	f.run(time.Hour)
	f.expect("firing gone")
	delete(nodes, "n07")
	f.comeBack(nodes)
	f.run(time.Hour)
	f.expect("resolved gone", "firing gone n07")
}

func TestAnOutageOfTheSinkCountsAgainstNoNode(t *testing.T) {
	f := settledFarm(t, gone, 30, "air")
	nodes := maps.Clone(f.up)
	clear(f.up)
	f.run(13 * time.Minute)
	f.comeBack(nodes)
	f.run(time.Hour)
	clear(f.up)
	f.restart(7 * 24 * time.Hour)
	f.comeBack(nodes)
	f.run(time.Hour)
	f.expect()
}

func TestASinkThatKeepsRestartingStillMissesANode(t *testing.T) {
	f := settledFarm(t, gone, 5, "air")
	delete(f.up, "n02")
	for range 10 {
		f.restart(slot)
		f.run(3 * time.Minute)
	}
	f.expect("firing gone n02")
}

func TestAFullDiskIsOneAlertThatNamesIt(t *testing.T) {
	f := settledFarm(t, gone, 30, "air")
	f.fault = "the disk is full"
	f.run(2 * time.Hour)
	if notice := f.expect("firing gone")[0]; !strings.Contains(notice.Message, f.fault) {
		t.Errorf("the message is %q", notice.Message)
	}
	f.fault = ""
	f.run(time.Hour)
	f.expect("resolved gone")
}

func TestARelayIsNotMissedBetweenItsReports(t *testing.T) {
	f := settledFarm(t, strings.Replace(gone, "15m", "2m", 1), 3)
	delete(f.up, "n01")
	f.run(20 * time.Minute)
	f.expect("firing gone n01")
}

func TestWhatNeverGaveCurrentReadingsIsNotMissed(t *testing.T) {
	f := settledFarm(t, gone, 2, "air")
	f.give("n00", "", 0, 21.5) // someone tries `send`
	f.give("n00", "logger", 24*time.Hour, 3.0)
	f.give("imported", "logger", 24*time.Hour, 3.0)
	f.give("", "air", 0, 3.0)
	f.run(2 * time.Hour)
	f.expect()
}

func TestASensorIsNotMissedBehindItsNodesBacklog(t *testing.T) {
	f := settledFarm(t, gone, 2, "air")
	f.up["n00"] = nil
	for range time.Hour / slot {
		f.give("n00", "logger", 24*time.Hour, 3.0)
		f.run(slot)
	}
	f.up["n00"] = []string{"air"}
	f.run(time.Hour)
	f.expect()
}

func TestANodeThatIsNamedAndNeverComesIsMissed(t *testing.T) {
	f := settledFarm(t, gone, 2, "air")
	f.reload(gone + "[[node]]\nname = 'typo'\n")
	f.run(14 * time.Minute)
	f.expect()
	f.run(3 * time.Minute)
	f.reload(gone)
	f.run(slot)
	f.expect("firing gone typo", "resolved gone typo")
}

func TestRetiringOrReplacingANodeEndsItsAlert(t *testing.T) {
	f := settledFarm(t, gone, 4, "air", "soil")
	delete(f.up, "n00")
	delete(f.up, "n01")
	f.run(time.Hour)
	f.notices = nil
	f.reload(gone + "[[node]]\nname = 'n00'\nretired = true\n[[node]]\nname = 'new'\nwas = ['n01']\n")
	f.run(time.Hour)
	f.expect("resolved gone n00")
	f.up["new"] = []string{"air"}
	f.run(time.Hour)
	f.expect("resolved gone new")
}
