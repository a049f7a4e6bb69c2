package sts

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/sts/internal/health"
	"github.com/necorpia/necorpia/sts/internal/neighbour"
	"github.com/necorpia/necorpia/wire"
)

// Counters count a node's or a sink's traffic since it started.
type Counters struct {
	Sent     uint64  `json:"datagrams_sent"`
	Received uint64  `json:"datagrams_received"` // opened and well-formed
	Airtime  float64 `json:"airtime_s"`          // of those sent

	Foreign      uint64 `json:"foreign"`       // not datagrams of this protocol
	WrongKey     uint64 `json:"wrong_key"`     // sealed with another key, or altered
	NewerVersion uint64 `json:"newer_version"` // of a later version of the protocol
	Malformed    uint64 `json:"malformed"`     // from a member, but unreadable
	Replayed     uint64 `json:"replayed"`      // heard before
	BadSignature uint64 `json:"bad_signature"` // control headers that no sink signed
	FalseCosts   uint64 `json:"false_costs"`   // adverts that claim a cost no node can have

	RowsSent       uint64 `json:"rows_sent"`
	RowsMixed      uint64 `json:"rows_mixed"` // of those, sums of rows from several senders
	RowsReceived   uint64 `json:"rows_received"`
	RowsInnovative uint64 `json:"rows_innovative"`
	RowsDropped    uint64 `json:"rows_dropped"` // of a closed or unknown generation, or for want of room; their sources try again
}

// A Neighbour is a node or sink heard directly.
type Neighbour struct {
	ID       string  `json:"id"`       // four hexadecimal digits, new at each start
	Delivery float64 `json:"delivery"` // the share of its datagrams heard here
	// LinkCost is the mean number of tries for a datagram and its answer.
	LinkCost  float64 `json:"link_cost"`
	Confirmed bool    `json:"confirmed"` // it has answered us, so the link is two-way
	Sink      string  `json:"sink,omitempty"`
	Cost      float64 `json:"cost"` // from there to its sink
	Hops      int     `json:"hops"` // from there to its sink; over 63 if that is too far for a route
	Age       float64 `json:"age_s"`
}

// A Route is a node's way to its sink.
type Route struct {
	Sink       string  `json:"sink"`               // the sink's ID
	NextHop    string  `json:"next_hop,omitempty"` // empty: looking for one
	Cost       float64 `json:"cost"`               // the sum of the link costs
	Hops       int     `json:"hops"`
	Slot       uint32  `json:"slot"`
	SlotLength float64 `json:"slot_s"`
	Forwarding string  `json:"forwarding"`
	HeaderAge  float64 `json:"header_age_s"` // since the newest control header heard was made
	InArea     bool    `json:"in_area"`      // false: the node relays, but holds its own readings
	// SinkCannotStore is set while the sink says that its disk has failed.
	SinkCannotStore bool `json:"sink_cannot_store,omitempty"`
}

// NodeStatus is a snapshot of a node.
type NodeStatus struct {
	ID         string      `json:"id"`
	Pending    int         `json:"pending"`   // readings with no receipt yet
	InFlight   int         `json:"in_flight"` // those of them that are in a slot
	Receipts   uint64      `json:"receipts"`
	Retries    uint64      `json:"retries"` // packets that entered a later slot
	Synced     bool        `json:"synced"`  // the sink's time is known
	Route      *Route      `json:"route,omitempty"`
	Neighbours []Neighbour `json:"neighbours"`
	HeldRows   int         `json:"held_rows"`
	Counters   Counters    `json:"counters"`
}

// SlotHealth describes one slot at a sink.
type SlotHealth struct {
	Slot       uint32    `json:"slot"`
	Start      time.Time `json:"start"`
	Length     float64   `json:"length_s"`
	Lanes      int       `json:"lanes"`
	Shape      string    `json:"shape"`       // the subvectors' lengths, as in "33+33+34"
	HeaderBits int       `json:"header_bits"` // coding vector and hash, before compression
	Rank       int       `json:"rank"`        // over all lanes
	Packets    int       `json:"packets"`     // decoded: the paper's g, over all lanes
	Collisions int       `json:"collisions"`  // packets unmixed from sums although they share an index
	DecodeTime float64   `json:"decode_us"`   // 0 without SinkConfig.Stopwatch
	// Troubled counts the lanes that ran out of budget: overloaded, or fed garbage.
	Troubled int `json:"troubled"`
}

// NodeHealth is a named node's latest report on itself.
type NodeHealth struct {
	Name     string            `json:"name"`
	ID       string            `json:"id"`
	NextHop  string            `json:"next_hop"` // the ID of a node or of the sink
	Cost     float64           `json:"cost"`
	Hops     int               `json:"hops"`
	Backlog  uint64            `json:"backlog"`
	Retries  uint64            `json:"retries"` // its packets that had to enter a later slot
	Faults   uint64            `json:"faults"`  // the false costs and bad signatures that it has heard
	Position *sensing.Position `json:"position,omitempty"`
	Age      float64           `json:"age_s"` // since the report arrived
}

// SinkStatus is a snapshot of a sink.
type SinkStatus struct {
	ID         string    `json:"id"`
	Forwarding string    `json:"forwarding"`
	Area       wire.Area `json:"area"`

	Packets     uint64 `json:"packets"`          // decoded
	Collisions  uint64 `json:"collisions"`       // of those, the ones unmixed from sums although they share an index
	Retried     uint64 `json:"retried"`          // those that had been lost on the way before
	Troubled    uint64 `json:"troubled"`         // generations that ran out of budget
	Unexplained uint64 `json:"unexplained_rows"` // rows of closed slots that yielded no packet
	Invalid     uint64 `json:"invalid_packets"`  // decoded, but no reading
	Receipts    uint64 `json:"receipts"`
	Unstored    int    `json:"unstored"` // readings decoded and not yet reported as stored

	Slots      []SlotHealth `json:"slots"` // the latest, oldest first
	Nodes      []NodeHealth `json:"nodes"` // by name
	Neighbours []Neighbour  `json:"neighbours"`
	Counters   Counters     `json:"counters"`
}

func neighbourStatus(now time.Duration, table *neighbour.Table) []Neighbour {
	list := []Neighbour{}
	for _, nb := range table.All() {
		status := Neighbour{
			ID:        nb.ID().String(),
			Delivery:  nb.Delivery(),
			LinkCost:  nb.LinkCost(),
			Confirmed: nb.Confirmed(),
			Hops:      int(nb.Advert().Hops),
			Age:       (now - nb.HeardAt()).Seconds(),
		}
		advert := nb.Advert()
		if advert.OffersRoute() {
			status.Sink = advert.Sink.Short().String()
			status.Cost = message.CostInTries(advert.Cost)
		}
		list = append(list, status)
	}
	return list
}

func healthStatus(now time.Duration, table *health.Table) []NodeHealth {
	list := []NodeHealth{}
	for _, report := range table.ByName() {
		list = append(list, NodeHealth{
			Name:     report.Name,
			ID:       report.ID.String(),
			NextHop:  report.Parent.String(),
			Cost:     message.CostInTries(report.Cost),
			Hops:     int(report.Hops),
			Backlog:  report.Backlog,
			Retries:  report.Retries,
			Faults:   report.Faults,
			Position: report.Position,
			Age:      (now - report.Came).Seconds(),
		})
	}
	return list
}
