package spool

import (
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/test/need"
)

func TestAnAnchorKeepsItsGradeAndIsNoFinalOne(t *testing.T) {
	const boot = 7
	dir := t.TempDir()
	anchor := dating.Anchor{
		Zero:     time.Date(1970, time.January, 1, 0, 0, 9, 0, time.UTC),
		Run:      dating.Run{ID: 5, Shift: -time.Hour, Doubt: dating.Unconfirmed},
		Disputed: true,
	}
	s, err := Open(dir, Options{})
	need.NoError(t, err)
	s.SetAnchor(boot, anchor.Zero)
	s.SetGradedAnchor(boot, anchor)
	s, err = Open(dir, Options{})
	need.NoError(t, err)
	got, _ := s.GradedAnchor(boot)
	if _, final := s.Anchor(boot); got != anchor || final {
		t.Errorf("got %+v; final: %v", got, final)
	}
}
