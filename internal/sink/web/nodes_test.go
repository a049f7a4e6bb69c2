package web

import (
	"fmt"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store/storetest"
)

type nodeList struct{ Nodes []node }

func TestNodesHaveTheNamesAndPlacesThatPeopleChose(t *testing.T) {
	now := time.Now()
	site, handler := newSite(t, `
		[[node]]
		name = "new"
		label = "North shed"
		position = { lat = 48.712, lon = 2.171 }
		was = ["old"]
		[[node]]
		name = "spare"
		retired = true
		[[node]]
		name = "typo"`,
		storetest.Reading(now, "old", "air", "temperature", 1.0),
		storetest.Reading(now, "spare", "air", "temperature", 2.0),
		storetest.Reading(now, storetest.Hostile, "air", "temperature", 3.0))
	later := now.Add(time.Hour)
	storetest.Insert(t, site.Database,
		storetest.Reading(later.Add(-time.Minute), "new", "air", "temperature", 4.0, "note", "wet"),
		storetest.Reading(later, "new", "air", "temperature", 5.0))
	site.Pass(time.Hour)

	nodes := getJSON[nodeList](t, handler, "/api/v1/nodes").Nodes
	var states []string
	for _, n := range nodes {
		states = append(states, n.Name+" "+string(n.State))
	}
	if fmt.Sprint(states) != "["+storetest.Hostile+" silent new ok spare retired typo silent]" {
		t.Fatalf("got %q", states)
	}
	shed := nodes[1]
	if shed.Label != "North shed" || shed.Position.Lat != 48.712 || shed.LastHeard == nil || nodes[3].LastHeard != nil {
		t.Errorf("got %+v and %+v", shed, nodes[3])
	}
	values := shed.Sensors[0].Values
	if len(values) != 2 || string(values[0].Value) != "5" || values[0].Time.Sub(values[1].Time) != time.Minute {
		t.Errorf("got %+v", values)
	}
}

func TestANodeOutlivesItsDeletedReadings(t *testing.T) {
	now := time.Now()
	site, handler := newSite(t, "", storetest.Reading(now, "a", "air", "temperature", 1.0))
	deleted, err := site.Database.Expire(t.Context(), now.Add(48*time.Hour), time.Hour, nil)
	if err != nil || deleted != 1 {
		t.Fatalf("deleted %d: %v", deleted, err)
	}
	site.Pass(48 * time.Hour)
	nodes := getJSON[nodeList](t, handler, "/api/v1/nodes").Nodes
	if len(nodes) != 1 || nodes[0].State != "silent" || len(nodes[0].Sensors[0].Values) != 0 {
		t.Errorf("got %+v", nodes)
	}
}
