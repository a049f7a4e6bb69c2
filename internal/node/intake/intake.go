// Package intake carries readings from a client into a node, over the control
// socket, and carries back what became of each.
//
// Once the node has granted "send", the client writes one item a line and then an
// end mark. The node writes results as they come, and then an end mark.
package intake

import (
	"encoding/json"

	"github.com/necorpia/necorpia/sensing"
)

// Item is a reading to send. Its tag, such as a line number, comes back in its results.
type Item struct {
	Tag     int
	Reading sensing.Reading
}

type itemLine struct {
	Tag     int             `json:"tag"`
	Reading json.RawMessage `json:"reading,omitempty"`
	// Invalid stands for a reading that cannot be written, so that its refusal
	// comes back among the other results.
	Invalid string `json:"invalid,omitempty"`
	End     bool   `json:"end,omitempty"`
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
}

type resultLine struct {
	Result
	End bool `json:"end,omitempty"`
}
