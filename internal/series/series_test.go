package series

import (
	"fmt"
	"slices"
	"testing"

	"github.com/necorpia/necorpia/sensing"
)

func reading(values ...any) sensing.Reading {
	r := sensing.Reading{Sensor: "cpu"}
	for pair := range slices.Chunk(values, 2) {
		r.Values = append(r.Values, sensing.Field{Name: pair[0].(string), Value: pair[1]})
	}
	return r
}

func TestMarkedTagsNameTheSeriesInAnyOrder(t *testing.T) {
	r := reading("host", "shed", `a,b\`, "x=1,y", "idle", 99.0, "note", "warm")
	before := slices.Clone(r.Values)
	Mark(&r, []string{"host", `a,b\`, "absent"})
	if !slices.Equal(r.Values[:len(before)], before) {
		t.Errorf("the values have moved: %v", r.Values)
	}
	if _, measured := Split(r); fmt.Sprint(measured) != "[{idle 99} {note warm}]" {
		t.Errorf("it measures %v", measured)
	}
	for range 2 {
		if got, want := Name(r), `cpu,a\,b\\=x\=1\,y,host=shed`; got != want {
			t.Errorf("got %s, want %s", got, want)
		}
		slices.Reverse(r.Values)
	}
}

func TestAUsersOwnTagKeysStaysAValue(t *testing.T) {
	for _, r := range []sensing.Reading{
		reading("idle", 1.0),
		reading("idle", 1.0, TagKeys, 2.0),
		reading("idle", 1.0, TagKeys, ""),
		reading("idle", 1.0, TagKeys, "idle"),
		reading("idle", 1.0, TagKeys, TagKeys),
		reading("idle", 1.0, "host", "shed", TagKeys, "host,absent"),
		reading("host", "shed", TagKeys, "host"),
	} {
		tags, measured := Split(r)
		if tags != nil || !slices.Equal(measured, r.Values) || Name(r) != "cpu" {
			t.Errorf("%v has the tags %v", r.Values, tags)
		}
	}
}

func TestMarkNeverSpoilsAReading(t *testing.T) {
	for _, r := range []sensing.Reading{
		reading("idle", 1.0),
		reading("host", "shed"),
		reading("host", "shed", TagKeys, 2.0),
	} {
		count := len(r.Values)
		Mark(&r, []string{"host"})
		if len(r.Values) != count {
			t.Errorf("marked %v", r.Values)
		}
	}
}
