package ststest

import (
	"cmp"
	"math"
	"slices"
	"testing"
)

// NoError ends the test if there is an error.
func NoError(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("got the error %q, want none", err)
	}
}

// Equal fails the test unless got is want.
func Equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// List fails the test unless got holds just the wanted elements, in order.
func List[T comparable](t testing.TB, what string, got []T, want ...T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %+v, want %+v", what, got, want)
	}
}

// Len ends the test unless got has that many elements, so that the test may go on to index it.
func Len[T any](t testing.TB, what string, got []T, want int) {
	t.Helper()
	if len(got) != want {
		t.Fatalf("%s: got %d, want %d", what, len(got), want)
	}
}

// Between fails the test unless got is from least to most.
func Between[T cmp.Ordered](t testing.TB, what string, got, least, most T) {
	t.Helper()
	within := least <= got && got <= most
	if !within {
		t.Errorf("%s: got %v, want from %v to %v", what, got, least, most)
	}
}

// Near fails the test unless got is within a tolerance of want.
func Near[T ~float64 | ~int64 | ~int](t testing.TB, what string, got, want, tolerance T) {
	t.Helper()
	if !(math.Abs(float64(got)-float64(want)) <= float64(tolerance)) {
		t.Errorf("%s: got %v, want %v, give or take %v", what, got, want, tolerance)
	}
}
