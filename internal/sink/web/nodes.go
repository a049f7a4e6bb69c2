package web

import (
	"context"
	"encoding/json"
	"errors"
	"maps"
	"net/http"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

// A nodesAnswer is the answer of /api/v1/nodes.
type nodesAnswer struct {
	Nodes []node `json:"nodes"`
}

type node struct {
	Name      string            `json:"name"`
	Label     string            `json:"label"`
	Was       []string          `json:"was"`
	State     roster.State      `json:"state"`
	Watched   bool              `json:"watched"`
	LastHeard *time.Time        `json:"last_heard"`
	Position  *sensing.Position `json:"position"`
	Report    *report           `json:"report"`
	Sensors   []sensor          `json:"sensors"`
}

type report struct {
	Time    time.Time `json:"time"`
	Hops    int       `json:"hops"`
	Backlog uint64    `json:"backlog"`
	// NextHop is a node's name. It is "" if the next hop was the sink or is not known.
	NextHop string `json:"next_hop"`
	Direct  bool   `json:"direct"` // the next hop was the sink
}

type sensor struct {
	Name      string       `json:"name"`
	State     roster.State `json:"state"`
	Watched   bool         `json:"watched"`
	LastHeard *time.Time   `json:"last_heard"`
	Limit     float64      `json:"silent_after_s"`
	Values    []value      `json:"values"`
}

type value struct {
	Name      string          `json:"name"`
	Value     json.RawMessage `json:"value"`
	Time      time.Time       `json:"time"`
	Uncertain bool            `json:"time_uncertain,omitempty"`
}

func (s site) nodes(r *http.Request) (any, error) {
	if r.URL.RawQuery != "" {
		return nil, badRequest{errors.New("this route takes no parameters")}
	}
	nodes, err := s.describeNodes(r.Context(), s.view())
	return nodesAnswer{Nodes: nodes}, err
}

// describeNodes reads each latest value from its reading, so that a corrected
// time shows and a deleted reading does not.
func (s site) describeNodes(ctx context.Context, view *roster.View) ([]node, error) {
	var seqs []int64
	for _, n := range view.Nodes {
		for _, sensor := range n.Sensors {
			seqs = append(seqs, seqsOf(sensor)...)
		}
	}
	records, err := s.store.BySeq(ctx, seqs)
	nodes := make([]node, len(view.Nodes))
	for i, n := range view.Nodes {
		nodes[i] = node{
			Name:      n.Name,
			Label:     n.Label,
			Was:       append([]string{}, n.Was...),
			State:     n.State,
			Watched:   n.Watched,
			LastHeard: optionalTime(n.Heard),
			Position:  n.Position,
			Report:    describeReport(view, n.Report),
			Sensors:   make([]sensor, len(n.Sensors)),
		}
		for j, sensor := range n.Sensors {
			nodes[i].Sensors[j] = describeSensor(sensor, records)
		}
	}
	return nodes, err
}

// seqsOf returns the readings that hold a sensor's latest values, the last to arrive first.
func seqsOf(s roster.Sensor) []int64 {
	seqs := slices.Compact(slices.Sorted(maps.Values(s.Values)))
	slices.Reverse(seqs)
	return seqs
}

func describeReport(view *roster.View, r *roster.Report) *report {
	if r == nil {
		return nil
	}
	described := &report{Time: r.Came.UTC().Truncate(time.Millisecond), Hops: r.Hops, Backlog: r.Backlog, Direct: r.ViaSink}
	if r.Via != "" {
		described.NextHop = view.Config().Nodes.Find(r.Via).Name
	}
	return described
}

func describeSensor(s roster.Sensor, records map[int64]store.Record) sensor {
	described := sensor{
		Name:      s.Name,
		State:     s.State,
		Watched:   s.Watched,
		LastHeard: optionalTime(s.Heard),
		Limit:     s.Limit.Round(time.Second).Seconds(),
		Values:    []value{},
	}
	for _, seq := range seqsOf(s) {
		record := records[seq]
		for _, field := range record.Values {
			if s.Values[field.Name] != seq {
				continue
			}
			described.Values = append(described.Values, value{
				Name:      field.Name,
				Value:     jsonvalue.Of(field.Value),
				Time:      record.Time,
				Uncertain: record.Uncertain,
			})
		}
	}
	return described
}

func optionalTime(t time.Time) *time.Time {
	if t.IsZero() {
		return nil
	}
	return new(t.UTC().Truncate(time.Millisecond))
}
