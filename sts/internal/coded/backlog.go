package coded

// backlogSlots is for how many slots after its last rows a node stays ready for a backlog.
const backlogSlots = 3

// A Backlog says whether a node has or relays one. Such a node forwards as in the
// guided mode, while the rest of the mesh goes on coding. Full datagrams leave sums
// no room to ride in, and a backlog's pace depends on acks, and on losing nothing.
// The zero Backlog is none.
type Backlog struct {
	slotsLeft int
}

// Note records that a backlog waits here, or that rows of one have come.
func (b *Backlog) Note() { b.slotsLeft = backlogSlots }

// StartSlot must be called as each slot begins.
func (b *Backlog) StartSlot() { b.slotsLeft = max(b.slotsLeft-1, 0) }

// Active reports whether the node has had or relayed a backlog of late.
func (b *Backlog) Active() bool { return b.slotsLeft > 0 }
