package web

import (
	"cmp"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/sensing"
)

const (
	defaultLimit = 1000
	maxLimit     = 10_000
	maxNames     = 100
)

var parameters = []string{"from", "to", "node", "sensor", "order", "limit", "after"}

type readingsPage struct {
	Readings []sensing.Reading `json:"readings"`
	Next     string            `json:"next,omitempty"` // the value of "after" for the next page
}

func (s site) readings(r *http.Request) (any, error) {
	query, err := queryOf(r.URL.RawQuery)
	if err != nil {
		return nil, badRequest{err}
	}
	limit := query.Limit
	query.Limit++ // One more record tells whether there is a next page.
	records, err := s.store.Page(r.Context(), query)
	if len(records) <= limit {
		return readingsPage{Readings: readingsOf(records)}, err
	}
	key, err := json.Marshal(records[limit-1].Key())
	return readingsPage{Readings: readingsOf(records[:limit]), Next: base64.RawURLEncoding.EncodeToString(key)}, err
}

func queryOf(raw string) (q store.Query, err error) {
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
	order := cmp.Or(values.Get("order"), "asc")
	q.Descending = order == "desc"
	if !q.Descending && order != "asc" {
		return q, errors.New("order must be asc or desc")
	}
	if after := values.Get("after"); after != "" {
		key, err := base64.RawURLEncoding.DecodeString(after)
		if err != nil || json.Unmarshal(key, &q.After) != nil {
			return q, errors.New(`after must be the "next" of an earlier page`)
		}
	}
	q.Filter, err = filterOf(values)
	return q, err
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
