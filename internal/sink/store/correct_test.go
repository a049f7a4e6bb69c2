package store_test

import (
	"reflect"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

const day = 24 * time.Hour

var wrongClocks = map[string]time.Duration{"behind": -2 * day, "ahead": 4000 * day, "1970": time.Unix(0, 0).Sub(start)}

func countMarked(readings []sensing.Reading) (marked int) {
	for _, r := range readings {
		if r.Uncertain {
			marked++
		}
	}
	return marked
}

// allSummaries leaves out the means, whose last digits depend on the order of the sums.
const allSummaries = `SELECT group_concat(concat_ws(' ', quantity, width, start, node, sensor, count, min, max)) FROM summaries`

func TestTimesAreMarkedAndThenCorrectedWithTheirSummaries(t *testing.T) {
	const backlog = 2500 // more than one page
	for name, off := range wrongClocks {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := storetest.OpenIn(t, dir)
			before := storetest.Mesh{Nodes: 10, Start: start.Add(-2 * day)}.Readings(10_000, 100)
			storetest.Insert(t, s, before...)
			machine := storetest.Boot(t, s, start.Add(3*time.Hour), off)
			truth := machine.Receive(mesh.Readings(0, backlog))
			if marked := countMarked(scan(t, s, store.Filter{})); marked != backlog {
				t.Errorf("%d readings are marked", marked)
			}
			if changed := machine.Set(0); changed != backlog {
				t.Errorf("%d readings were corrected", changed)
			}
			machine.Receive(mesh.Readings(0, 10)) // Their receipts were lost.
			wantExactly(t, s, append(before, truth...))

			rightDir := t.TempDir()
			storetest.Insert(t, storetest.OpenIn(t, rightDir), append(before, truth...)...)
			if queryFile(t, dir, allSummaries) != queryFile(t, rightDir, allSummaries) {
				t.Error("the summaries differ from those of a sink whose clock was right")
			}
			if last := must(s.Recent(t.Context(), 1))[0]; !last.Stored.Equal(machine.Now) {
				t.Errorf("the last reading arrived at %v, want %v", last.Stored, machine.Now)
			}
			machine.Now = machine.Now.Add(time.Hour)
			machine.Observe(0)
			newer := storetest.Reading(machine.Now, "node-0", "weather", "temperature", 1.0)
			storetest.Insert(t, s, newer)
			if latest := must(s.Latest(t.Context(), 10))[0]; latest.ID != newer.ID {
				t.Errorf("the latest reading is that of %v", latest.Time)
			}
			if ties := queryFile(t, dir, `SELECT count(*) FROM ties`); ties != "0" {
				t.Errorf("%s readings are still tied to the clock", ties)
			}
		})
	}
}

func TestACorrectionThatAPowerCutInterruptsIsFinishedInTheNextBoot(t *testing.T) {
	dir := t.TempDir()
	s := storetest.OpenIn(t, dir)
	machine := storetest.Boot(t, s, start, -2*day)
	truth := machine.Receive(mesh.Readings(0, 10))
	machine.Observe(0)
	truth = append(truth, machine.Receive(mesh.Readings(10, 1))...)

	s = storetest.OpenIn(t, crashed(t, dir))
	storetest.Boot(t, s, start.Add(time.Hour), -day).Set(-day)
	wantExactly(t, s, truth)
}

func TestCorrectionsComeInOrderAndOnceMoreAfterAnotherChange(t *testing.T) {
	s := storetest.Open(t)
	machine := storetest.Boot(t, s, start, -2*day)
	truth := machine.Receive(mesh.Readings(0, 3))
	machine.Set(-day)
	_, cursor, err := s.Corrections(t.Context(), 0, 10)
	need.NoError(t, err)
	machine.Set(0)
	var got []sensing.Reading
	for range 3 {
		var records []store.Record
		records, cursor, err = s.Corrections(t.Context(), cursor, 2)
		need.NoError(t, err)
		for _, r := range records {
			got = append(got, r.Reading)
		}
	}
	if !reflect.DeepEqual(got, truth) {
		t.Errorf("got %v, want %v", got, truth)
	}
}

func TestRetentionGoesByNoClockOrTimeInDoubt(t *testing.T) {
	const keep = day
	for name, off := range wrongClocks {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := storetest.OpenIn(t, dir)
			wantDeleted := func(when string, now time.Time, want int64) {
				t.Helper()
				if deleted, err := s.Expire(t.Context(), now, keep, nil); deleted != want || err != nil {
					t.Errorf("%s: %d readings were deleted, want %d; %v", when, deleted, want, err)
				}
			}
			storetest.Boot(t, s, start, 0)
			storetest.Insert(t, s, mesh.Readings(0, 5)...)
			storetest.Boot(t, s, start.Add(time.Hour), off).Receive(mesh.Readings(5, 10))
			wantDeleted("in doubt", start.Add(time.Hour+off), 0)

			// That clock is never set, so the age of its readings counts from the next one.
			reboot := start.Add(2 * day)
			machine := storetest.Boot(t, s, reboot, 0)
			wantDeleted("before the ties are revised", reboot, 5)
			machine.Set(0)
			wantDeleted("just short of their age", reboot.Add(keep-time.Minute), 0)
			wantDeleted("at their age", reboot.Add(max(off, 0)+keep+time.Minute), 10)
		})
	}
}
