package web

import (
	"encoding/csv"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

func TestAPollerInTheOrderOfArrivalMissesNoLateBacklog(t *testing.T) {
	site, handler := newSite(t, "")
	var after string
	poll := func() (values []any) {
		for range 10 {
			page := getJSON[readingsPage](t, handler, "/api/v1/readings?order=arrival&node=a&limit=2&after="+after)
			after = page.Next
			for _, r := range page.Readings {
				values = append(values, r.Values[0].Value)
			}
		}
		return values
	}
	if got := poll(); len(got) != 0 || after == "" {
		t.Fatalf("an empty sink gives %v, and the next page %q", got, after)
	}
	for round, count := range []int{3, 0, 2, 1} {
		for i := range count {
			earlier := storetest.Start.Add(-time.Duration(10*round+i) * time.Hour)
			storetest.Insert(t, site.Database, storetest.Reading(earlier, "a", "", "n", float64(i)), storetest.Reading(earlier, "b", "", "n", -1.0))
		}
		got := poll()
		for i, value := range got {
			if value != float64(i) {
				t.Errorf("round %d gives %v", round, got)
			}
		}
		if len(got) != count {
			t.Errorf("round %d gives %v", round, got)
		}
	}
}

func TestAPollerCanStartFromATime(t *testing.T) {
	site, handler := newSite(t, "")
	for _, hour := range []int{3, -1, 1, -2, 4, 2} {
		at := storetest.Start.Add(time.Duration(hour) * time.Hour)
		storetest.Insert(t, site.Database, storetest.Reading(at, "a", "", "hour", float64(hour)))
	}
	route := "/api/v1/readings?order=arrival&limit=3&from=" + storetest.Start.Format(time.RFC3339)
	first := getJSON[readingsPage](t, handler, route)
	second := getJSON[readingsPage](t, handler, route+"&after="+first.Next)
	var hours []any
	for _, r := range slices.Concat(first.Readings, second.Readings) {
		hours = append(hours, r.Values[0].Value)
	}
	if len(first.Readings) != 3 || !slices.Equal(hours, []any{3.0, 1.0, 4.0, 2.0}) {
		t.Errorf("the pages hold the hours %v, %d of them in the first", hours, len(first.Readings))
	}
}

func getCSV(t *testing.T, handler http.Handler, query string) ([][]string, http.Header) {
	t.Helper()
	response := httptest.NewRecorder()
	handler.ServeHTTP(response, httptest.NewRequest(http.MethodGet, "/api/v1/readings"+query, nil))
	rows, err := csv.NewReader(response.Body).ReadAll()
	need.NoError(t, err)
	return rows, response.Header()
}

func TestCSVIsWholeUnlessItIsGivenALimit(t *testing.T) {
	const count = defaultLimit + 50
	all := storetest.Mesh{Nodes: 5, Start: storetest.Start}.Readings(0, count)
	_, handler := newSite(t, "", all...)
	for order, last := range map[string]int{"asc": count - 1, "arrival": count - 1, "desc": 0} {
		rows, header := getCSV(t, handler, "?format=csv&order="+order)
		if len(rows) != 1+count || rows[count][0] != all[last].ID.String() {
			t.Errorf("%s gives %d rows, up to %v", order, len(rows), rows[len(rows)-1])
		}
		if !strings.HasPrefix(header.Get("Content-Type"), "text/csv") || !strings.HasPrefix(header.Get("Content-Disposition"), "attachment") {
			t.Errorf("the headers are %v", header)
		}
	}
	_, header := getCSV(t, handler, "?format=csv&limit=1000")
	next := strings.TrimSuffix(strings.TrimPrefix(header.Get("Link"), "<"), `>; rel="next"`)
	if rows, header := getCSV(t, handler, next); len(rows) != 1+50 || header.Get("Link") != "" {
		t.Errorf("the second page has %d rows, and the link %q", len(rows), header.Get("Link"))
	}
}

func TestCSVKeepsTextAsText(t *testing.T) {
	const text = storetest.Hostile
	_, handler := newSite(t, "", storetest.Reading(storetest.Start, text, text, text, text, "temperature", -3.8))
	rows, _ := getCSV(t, handler, "?format=csv")
	for _, cell := range append(rows[0], rows[1]...) {
		if strings.HasPrefix(cell, "=") || strings.ContainsAny(cell, "\x00\x1b\n") {
			t.Errorf("a cell is %q", cell)
		}
	}
	if len(rows) != 2 || rows[1][len(rows[1])-1] != "-3.8" {
		t.Errorf("got %q", rows)
	}
}
