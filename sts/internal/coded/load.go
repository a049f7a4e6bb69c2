package coded

const (
	// A load is heavy from heavyPerSource packets for each source in a slot, and from
	// heavyPackets in all. It stays so until it has been under lightShare of that for lightSlots.
	heavyPerSource = 5.5
	heavyPackets   = 96
	lightShare     = 0.85
	lightSlots     = 3
)

// A Load tells a sink when its mesh is too busy for coded forwarding to pay. Sums save
// the frames of second tries, which hardly count once datagrams are full. The sink
// then asks for a plain tree. The zero Load is light.
type Load struct {
	heavySlots int // For how many more slots it counts as heavy.
}

// EndSlot takes what arrived in a slot.
func (l *Load) EndSlot(packets, sources int) {
	limit := max(heavyPerSource*float64(sources), heavyPackets)
	if l.Heavy() {
		limit *= lightShare
	}
	if float64(packets) >= limit {
		l.heavySlots = lightSlots
	} else {
		l.heavySlots = max(l.heavySlots-1, 0)
	}
}

// Heavy reports whether the next slot should go without waves and sums.
func (l *Load) Heavy() bool { return l.heavySlots > 0 }
