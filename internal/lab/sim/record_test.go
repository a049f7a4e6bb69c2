package sim

import (
	"testing"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/nc"
)

func TestRecordingsHoldWhatEachSinkDecoded(t *testing.T) {
	c := configOf(topology.Grid(4, 3, 0.3))
	c.Sinks = []int{0, 11}
	world, err := Scenario{Config: c, Period: slot, Duration: 20 * slot}.begin()
	if err != nil {
		t.Fatal(err)
	}
	r := world.listenAtSinks()
	world.RunFor(30 * slot)

	var replayed, decoded int
	for _, recording := range r.recordings {
		decoder, _ := nc.NewDecoder(recording.Generation)
		for _, rows := range recording.Datagrams {
			for _, row := range rows {
				decoder.Add(row)
			}
			payloads, _ := decoder.Decode(nc.DefaultBudget)
			replayed += len(payloads)
		}
	}
	for _, sink := range c.Sinks {
		h := world.Hosts[sink]
		decoded += int(h.Sink.Status(h.Uptime()).Packets)
	}
	if replayed != decoded || decoded < len(world.Fates) {
		t.Errorf("the recordings hold %d packets, and the sinks decoded %d for %d readings", replayed, decoded, len(world.Fates))
	}
}
