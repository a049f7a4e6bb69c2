package surface

import (
	"slices"
	"testing"
	"time"
)

func TestAGroupIsComparedBothWaysAndAlone(t *testing.T) {
	const list = "sts Kept\nsts Gone\nstsx Other\n"
	got := differences(list, "sts", []string{"New", "Kept", "New"})
	want := []string{"gone or changed: sts Gone", "new, so list it or hide it: sts New"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestJSONListsFieldsThatAreUsuallyLeftOut(t *testing.T) {
	type embedded struct {
		Set bool `json:"set,omitempty"`
	}
	type output struct {
		embedded
		Times  []time.Time        `json:"times,omitempty"`
		Counts map[string]*uint64 `json:"counts,omitempty"`
		Hidden int                `json:"-"`
	}
	got := JSON[output](t, "out")
	want := []string{"out .counts.* number", "out .set boolean", "out .times[] string"}
	if !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}
