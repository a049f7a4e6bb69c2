package jsonvalue

import (
	"math"
	"testing"
)

func TestNumbersComeBackAsWritten(t *testing.T) {
	for text, want := range map[string]any{
		"23.6438": 23.6438, "-0": math.Copysign(0, -1), "0.000001": 1e-6, "1e-07": 1e-7, "1e+16": 1e16,
		"9007199254740992": float64(MaxExact), "9007199254740993": int64(MaxExact + 1), "-9223372036854775808": int64(math.MinInt64),
	} {
		if got, err := ParseNumber(text); err != nil || got != want || string(Of(got)) != text {
			t.Errorf("%s gives %#v, %v", text, got, err)
		}
	}
	for _, text := range []string{"18446744073709551615", "1e999", "NaN", "Inf", ""} {
		if got, err := ParseNumber(text); err == nil {
			t.Errorf("%q gives %v", text, got)
		}
	}
}

func TestMembersKeepTheirOrderAndRepeats(t *testing.T) {
	const object = `{"b":1.50,"a":{"c":[]},"b":"x"}`
	if members, err := Members([]byte(object)); err != nil || string(Object(members)) != object {
		t.Errorf("got %s, %v", Object(members), err)
	}
	for _, text := range []string{"[]", "1", `{"a":`, "{} {}"} {
		if _, err := Members([]byte(text)); err == nil {
			t.Errorf("%s passes for an object", text)
		}
	}
}
