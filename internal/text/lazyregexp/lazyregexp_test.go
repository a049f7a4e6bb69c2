package lazyregexp

import "testing"

func panics(f func()) (did bool) {
	defer func() { did = recover() != nil }()
	f()
	return false
}

func TestCompilesAtFirstUse(t *testing.T) {
	mistyped := deferred(`(`)
	if !panics(func() { mistyped.MatchString("") }) {
		t.Error("a mistyped pattern was used")
	}
	digits := deferred(`\d+`)
	if got := digits.ReplaceAllString("a12b3", "<$0>"); got != "a<12>b<3>" {
		t.Errorf("got %q", got)
	}
}

func TestAMistypedPatternFailsAnyTest(t *testing.T) {
	if !panics(func() { New(`(`) }) {
		t.Error("a mistyped pattern went unnoticed")
	}
}
