package nc

import (
	"slices"

	"github.com/necorpia/necorpia/nc/internal/gf2"
)

// A hashSet remembers packets by 63 bits of their hash, in an open-addressed
// table indexed by the low bits, which every row carries.
type hashSet struct {
	slots []uint64 // a power of two, at most a quarter full
	count int
}

const (
	slotUsed     = 1 << 63
	initialSlots = 64
	// slotGrowth is large because each growth moves every member.
	slotGrowth = 4
)

func (s *hashSet) reset() {
	s.slots = zeroed(s.slots, max(initialSlots, len(s.slots)))
	s.count = 0
}

// find returns the slot of a member that equals hash within mask, or else the
// empty slot where hash belongs.
func (s *hashSet) find(hash, mask uint64) *uint64 {
	for at := hash; ; at++ {
		slot := &s.slots[at&uint64(len(s.slots)-1)]
		if *slot == 0 || (*slot^hash)&mask&^slotUsed == 0 {
			return slot
		}
	}
}

func (s *hashSet) has(hash, mask uint64) bool { return *s.find(hash, mask) != 0 }

// add reports whether hash is new.
func (s *hashSet) add(hash uint64) bool {
	slot := s.find(hash, ^uint64(0))
	if *slot != 0 {
		return false
	}
	*slot = hash | slotUsed
	s.count++
	if 4*s.count > len(s.slots) {
		old := s.slots
		s.slots = make([]uint64, slotGrowth*len(old))
		for _, member := range old {
			if member != 0 {
				*s.find(member, ^uint64(0)) = member
			}
		}
	}
	return true
}

// An outbox holds decoded payloads, in reused memory, until they are handed out.
type outbox struct {
	words    []uint64
	lengths  []int // in bytes, of the payloads not handed out yet
	start    int   // the word at which they begin
	payloads [][]byte
}

func (o *outbox) reset() {
	o.words = o.words[:0]
	o.lengths = o.lengths[:0]
	o.start = 0
}

// room returns n zero words in which to build the next payload.
func (o *outbox) room(n int) []uint64 {
	o.words = slices.Grow(o.words, n)
	room := o.words[len(o.words) : len(o.words)+n]
	clear(room)
	return room
}

// keep accepts the first length bytes of the last room as a payload.
func (o *outbox) keep(length int) {
	o.words = o.words[:len(o.words)+gf2.WordsFor(length)]
	o.lengths = append(o.lengths, length)
}

// recycle reclaims the memory of the payloads handed out.
func (o *outbox) recycle() {
	if o.start > 0 {
		o.words = o.words[:copy(o.words, o.words[o.start:])]
		o.start = 0
	}
}

// take hands out the waiting payloads. They last until recycle or reset.
func (o *outbox) take() [][]byte {
	o.payloads = o.payloads[:0]
	for _, length := range o.lengths {
		o.payloads = append(o.payloads, gf2.Bytes(o.words[o.start:])[:length:length])
		o.start += gf2.WordsFor(length)
	}
	o.lengths = o.lengths[:0]
	return o.payloads
}
