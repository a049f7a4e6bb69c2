package sim

import (
	"maps"
	"slices"
)

// What tests may do to a world, beyond what a scenario does.

// CloneFrom gives the host a copy of another's disk, in place of its own.
func (h *Host) CloneFrom(other *Host) {
	h.CutPower()
	h.spool = other.spool.clone()
}

// Pending returns the readings in its spool.
func (h *Host) Pending() int { return h.spool.Len() }

func (s *spool) clone() *spool {
	return &spool{entries: slices.Clone(s.entries), last: s.last, anchors: maps.Clone(s.anchors), onRemove: s.onRemove}
}

// Tap shows f every datagram that goes on the air.
func (w *World) Tap(f func(from int, datagram []byte)) { w.meter.tap = f }

// Pending returns the readings in all spools.
func (w *World) Pending() (readings int) {
	for _, h := range w.Hosts {
		readings += h.spool.Len()
	}
	return readings
}
