// Package intake carries readings from a client into a node, over the control
// socket, and carries back what became of each.
//
// Once the node has granted "send", the client writes one item a line and then an
// end mark. The node writes results as they come, and then an end mark.
//
// A client that will outlast a restart of the node asks for each item's Stamp. The
// node writes that to the client before it writes it to disk. So an item without a
// stamp is on no disk, and one with a stamp can be sent again as the very same
// reading, which a sink stores once.
package intake

import (
	"encoding/json"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// Item is a reading to send. Its tag, such as a line number, comes back in its results.
type Item struct {
	Tag     int
	Reading sensing.Reading
	// Age is how long the reading has waited for the node.
	Age time.Duration
	// Stamp, unless nil, stands in for Reading.
	Stamp *Stamp
}

// A Stamp is a reading as a node has named, dated and encoded it for its spool.
type Stamp struct {
	Payload []byte        `json:"payload"`
	Boot    uint64        `json:"boot"`
	Uptime  time.Duration `json:"uptime"`
}

type itemLine struct {
	Tag     int             `json:"tag"`
	Reading json.RawMessage `json:"reading,omitempty"`
	// Invalid stands for a reading that cannot be written, so that its refusal
	// comes back among the other results.
	Invalid string `json:"invalid,omitempty"`
	End     bool   `json:"end,omitempty"`

	Age       time.Duration `json:"age,omitempty"`
	WantStamp bool          `json:"want_stamp,omitempty"`
	Stamp     *Stamp        `json:"stamp,omitempty"`
}

// Outcome is what became of an item.
type Outcome string

// Each item is Accepted, Refused or Full. For a sender that waits, an accepted
// one is later Stored or Lost.
const (
	Accepted Outcome = "accepted" // on the node's disk
	Refused  Outcome = "refused"  // something is wrong with this reading
	Full     Outcome = "full"     // the spool has no room, or cannot be written
	Stored   Outcome = "stored"   // a sink's receipt came
	Lost     Outcome = "lost"     // dropped from the spool without a receipt
)

// Result is an item's outcome.
type Result struct {
	Tag     int        `json:"tag"`
	Outcome Outcome    `json:"outcome"`
	ID      sensing.ID `json:"id,omitzero"`      // with Accepted
	Reason  string     `json:"reason,omitempty"` // with Refused, Full and Lost
	// Unwritable, with Full, means that the disk is at fault, and not the room.
	Unwritable bool `json:"unwritable,omitempty"`
}

type resultLine struct {
	Result
	// A line with a Stamp has a Tag and no Outcome.
	Stamp *Stamp `json:"stamp,omitempty"`
	End   bool   `json:"end,omitempty"`
}
