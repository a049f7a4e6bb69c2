package spool

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sts"
)

// openAnchorsFixture is a spool of the second release, with one reading and one anchor for
// each of four boots. Three of those anchors may yet be corrected. It never changes.
const openAnchorsFixture = "testdata/v1-open-anchors"

var (
	frozenEntries = []sts.Entry{
		{Payload: []byte("final"), Boot: 1, Uptime: time.Second},
		{Payload: []byte("unconfirmed"), Boot: 2, Uptime: time.Minute},
		{Payload: []byte("in doubt"), Boot: 3, Uptime: time.Hour},
		{Payload: []byte("disputed"), Boot: 4, Uptime: 1500 * time.Millisecond},
	}
	frozenAnchors = map[uint64]dating.Anchor{
		1: {Zero: time.Date(2026, 3, 1, 12, 0, 0, 250e6, time.UTC)},
		2: {
			Zero: time.Date(2026, 3, 2, 12, 0, 0, 0, time.UTC),
			Run:  dating.Run{ID: 0xa1a2a3a4, Shift: -90 * time.Second, Doubt: dating.Unconfirmed},
		},
		3: {
			Zero: time.Date(1970, 1, 1, 0, 0, 9, 0, time.UTC),
			Run:  dating.Run{ID: 0xb1b2b3b4, Doubt: dating.Doubted},
		},
		4: {
			Zero:     time.Date(2026, 3, 4, 12, 0, 0, 0, time.UTC),
			Run:      dating.Run{ID: 0xc1c2c3c4, Shift: 48 * time.Hour, Doubt: dating.Synchronised},
			Disputed: true,
		},
	}
)

func TestOpensTheSecondReleasesSpool(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS(openAnchorsFixture)))
	s := open(t, dir, Options{})
	wantEntries(t, s, frozenEntries)
	for boot, want := range frozenAnchors {
		got, _ := s.GradedAnchor(boot)
		_, final := s.Anchor(boot)
		if got != want || final != (boot == 1) {
			t.Errorf("boot %d has %+v, want %+v; final: %v", boot, got, want, final)
		}
	}
	if damage := s.Stats().Damage; damage.Places > 0 {
		t.Errorf("it found damage: %+v", damage)
	}
}

func TestAnchorsAreWrittenAsInTheSecondRelease(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, Options{})
	add(t, s, frozenEntries...)
	for boot, anchor := range frozenAnchors {
		s.SetGradedAnchor(boot, anchor)
	}
	got, err := os.ReadFile(filepath.Join(dir, anchorsName))
	must(t, err)
	want, err := os.ReadFile(filepath.Join(openAnchorsFixture, anchorsName))
	must(t, err)
	if !bytes.Equal(got, want) {
		t.Errorf("they are written as %x, and were %x", got, want)
	}
}
