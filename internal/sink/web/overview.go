package web

import (
	"errors"
	"net/http"
	"time"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/sensing"
)

const (
	recentReadings = 20
	maxQuantities  = 100
)

// An overview is all that the page shows, but for its chart. Times are in milliseconds.
type overview struct {
	Now        int64             `json:"now"`
	First      int64             `json:"first"` // the time of the earliest reading
	Last       int64             `json:"last"`
	Status     sinkstatus.Report `json:"status"`
	Position   *sensing.Position `json:"position"`
	Nodes      []node            `json:"nodes"`
	Recent     []sensing.Reading `json:"recent"`
	Quantities []string          `json:"quantities"`
	Limits     []limit           `json:"limits"`
}

// A limit is a threshold of an alert, which the chart draws as a line.
type limit struct {
	Alert    string  `json:"alert"`
	Quantity string  `json:"quantity"`
	Value    float64 `json:"value"`
}

func (s site) overview(r *http.Request) (any, error) {
	ctx := r.Context()
	view := s.view()
	status, statusErr := s.status(ctx)
	nodes, nodesErr := s.describeNodes(ctx, view)
	recent, recentErr := s.store.Recent(ctx, recentReadings)
	quantities, quantitiesErr := s.store.Quantities(ctx, maxQuantities)
	first, last, spanErr := s.store.Span(ctx)
	return overview{
		Now:        time.Now().UnixMilli(),
		First:      first.UnixMilli(),
		Last:       last.UnixMilli(),
		Status:     status,
		Position:   view.Config().Position,
		Nodes:      nodes,
		Recent:     readingsOf(recent),
		Quantities: append([]string{}, quantities...),
		Limits:     limitsOf(view.Config().Alerts),
	}, errors.Join(statusErr, nodesErr, recentErr, quantitiesErr, spanErr)
}

func limitsOf(alerts []sinkconfig.Alert) []limit {
	limits := []limit{}
	for _, a := range alerts {
		for _, value := range []*float64{a.Below, a.Above} {
			if value != nil {
				limits = append(limits, limit{Alert: a.Name, Quantity: a.Value, Value: *value})
			}
		}
	}
	return limits
}
