package web

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	defaultLimit = 1000
	maxLimit     = 10_000
	maxNames     = 100
)

var parameters = []string{"from", "to", "node", "sensor", "order", "limit", "after", "format"}

var errAfter = errors.New(`after must be the "next" of an earlier page in the same order`)

// A query is a request for readings.
type query struct {
	store.Query
	// In the order of arrival, afterSeq stands for Query.After.
	byArrival bool
	afterSeq  int64

	csv   bool
	whole bool // it asks for every page at once
}

func queryOf(raw string) (q query, err error) {
	values, err := url.ParseQuery(raw)
	if err != nil {
		return q, err
	}
	for name, given := range values {
		if !slices.Contains(parameters, name) {
			return q, fmt.Errorf("unknown parameter %.40q; there are %s", name, strings.Join(parameters, ", "))
		}
		if len(given) > 1 && name != "node" && name != "sensor" {
			return q, fmt.Errorf("%s is given more than once; only node and sensor may repeat", name)
		}
	}
	q.Limit, err = strconv.Atoi(cmp.Or(values.Get("limit"), strconv.Itoa(defaultLimit)))
	if err != nil || q.Limit < 1 || q.Limit > maxLimit {
		return q, fmt.Errorf("limit must be from 1 to %d", maxLimit)
	}
	switch values.Get("order") {
	case "", "asc":
	case "desc":
		q.Descending = true
	case "arrival":
		q.byArrival = true
	default:
		return q, errors.New("order must be asc, desc or arrival")
	}
	switch values.Get("format") {
	case "", "json":
	case "csv":
		q.csv = true
		q.whole = values.Get("limit") == ""
	default:
		return q, errors.New("format must be json or csv")
	}
	if err := q.readCursor(values.Get("after")); err != nil {
		return q, err
	}
	q.Filter, err = filterOf(values)
	return q, err
}

// cursor returns the value of "after" with which another request goes on as q would.
func (q query) cursor() string {
	var place any = q.After
	if q.byArrival {
		place = q.afterSeq
	}
	text, _ := json.Marshal(place) // neither can fail
	return base64.RawURLEncoding.EncodeToString(text)
}

func (q *query) readCursor(cursor string) error {
	if cursor == "" {
		return nil
	}
	var place any = &q.After
	if q.byArrival {
		place = &q.afterSeq
	}
	text, err := base64.RawURLEncoding.DecodeString(cursor)
	if err != nil || json.Unmarshal(text, place) != nil {
		return errAfter
	}
	return nil
}

func filterOf(values url.Values) (f store.Filter, err error) {
	f.Nodes = values["node"]
	f.Sensors = values["sensor"]
	if len(f.Nodes)+len(f.Sensors) > maxNames {
		return f, fmt.Errorf("name at most %d nodes and sensors", maxNames)
	}
	f.From, err = store.ParseBound(values.Get("from"), time.Now())
	if err != nil {
		return f, fmt.Errorf("from: %w", err)
	}
	f.To, err = store.ParseBound(values.Get("to"), time.Now())
	if err != nil {
		return f, fmt.Errorf("to: %w", err)
	}
	return f, nil
}
