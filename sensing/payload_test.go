package sensing

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"os"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"pgregory.net/rapid"
)

var noon = time.Date(2026, 3, 1, 12, 0, 0, 250e6, time.UTC)

func typical() Reading {
	return Reading{Time: noon, Node: "garden", Values: []Field{
		{"temperature", 23.6438}, {"humidity", 32.4049}, {"light", 217.12}, {"voltage", 2.73696},
	}}
}

// identified returns r with its id, and its payload.
func identified(t rapid.TB, r Reading) (Reading, []byte) {
	t.Helper()
	if err := r.Identify(0x0102030405060708); err != nil {
		t.Fatal(err)
	}
	payload, err := r.Encode()
	if err != nil {
		t.Fatal(err)
	}
	return r, payload
}

func TestFourQuantitiesFitIn48Bytes(t *testing.T) {
	_, payload := identified(t, typical())
	if t.Logf("%d bytes", len(payload)); len(payload) > 48 {
		t.Errorf("payload has %d bytes", len(payload))
	}
}

func TestCommonNamesFillTheirRange(t *testing.T) {
	if len(commonNames) != firstPacked || len(commonNameCodes) != firstPacked {
		t.Errorf("%d names, %d distinct; want %d", len(commonNames), len(commonNameCodes), firstPacked)
	}
}

// Each row of the manual's table is a code and the names from there on.
func TestCommonNamesAreThoseOfTheManual(t *testing.T) {
	manual, err := os.ReadFile("../docs/wire-format.md")
	if err != nil {
		t.Fatal(err)
	}
	for code := 0; code < len(commonNames); code += 8 {
		if row := fmt.Sprintf("\n%3d  %s\n", code, strings.Join(commonNames[code:code+8], " ")); !bytes.Contains(manual, []byte(row)) {
			t.Errorf("the wire format has no row %q", row)
		}
	}
}

func anyReading(t *rapid.T) Reading {
	name := rapid.OneOf(rapid.SampledFrom(commonNames), rapid.StringMatching(`[a-z0-9_.-]{1,200}`), rapid.StringN(1, -1, MaxName))
	decimal := rapid.Custom(func(t *rapid.T) float64 {
		number, _ := strconv.ParseFloat(strconv.FormatInt(rapid.Int64().Draw(t, "mantissa"), 10)+"e"+strconv.Itoa(rapid.IntRange(-25, 25).Draw(t, "exponent")), 64)
		return number
	})
	value := rapid.OneOf(decimal.AsAny(), rapid.Float64().AsAny(), rapid.Bool().AsAny(), rapid.StringN(0, -1, 300).AsAny(),
		rapid.Int64Min(1<<53+1).AsAny(), rapid.Int64Max(-1<<53-1).AsAny())
	r := Reading{
		Time:      time.UnixMilli(rapid.Int64Range(time.Time{}.UnixMilli(), 253402300799999).Draw(t, "time")),
		Node:      rapid.OneOf(rapid.Just(""), name).Draw(t, "node"),
		Sensor:    rapid.OneOf(rapid.Just(""), name).Draw(t, "sensor"),
		Uncertain: rapid.Bool().Draw(t, "uncertain"), Provisional: rapid.Bool().Draw(t, "provisional"),
	}
	if rapid.Bool().Draw(t, "placed") {
		r.Position = &Position{rapid.Float64Range(-90, 90).Draw(t, "lat"), rapid.Float64Range(-180, 180).Draw(t, "lon")}
	}
	for _, name := range rapid.SliceOfNDistinct(name, 1, 8, rapid.ID).Draw(t, "names") {
		r.Values = append(r.Values, Field{name, value.Draw(t, "value")})
	}
	return r
}

func TestPayloadRoundTrip(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, payload := identified(t, anyReading(t))
		if got, err := Decode(payload); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("got %+v, %v\nwant %+v", got, err, want)
		}
	})
}

func TestNumbersKeepEveryBit(t *testing.T) {
	for number, size := range map[float64]int{
		math.Copysign(0, -1): 9, 1: 1, 21.5: 2, -3.5: 2, 1013.25: 3, 23.6438: 4, 1500: 3, 1e15: 3, 1e-9: 3, 48.7100001: 7,
		1e22: 3, 1e23: 9, math.Pi: 9, 1 << 53: 9, math.MaxFloat64: 9, math.SmallestNonzeroFloat64: 9,
	} {
		encoded := appendNumber(nil, number)
		got, _ := (&cursor{rest: encoded}).value().(float64)
		if math.Float64bits(got) != math.Float64bits(number) || len(encoded) != size {
			t.Errorf("%v came back as %v in %d bytes, want %d", number, got, len(encoded), size)
		}
	}
}

func TestIDCoversTheContent(t *testing.T) {
	original, _ := identified(t, typical())
	for what, change := range map[string]func(*Reading){
		"time":        func(r *Reading) { r.Time = r.Time.Add(time.Millisecond) },
		"uncertainty": func(r *Reading) { r.Uncertain = true },
		"node":        func(r *Reading) { r.Node = "shed" },
		"name's role": func(r *Reading) { r.Node, r.Sensor = "", r.Node },
		"position":    func(r *Reading) { r.Position = &Position{} },
		"value":       func(r *Reading) { r.Values[3].Value = 2.73697 },
	} {
		forged := typical()
		forged.ID = original.ID
		change(&forged)
		payload, _ := forged.Encode()
		if got, err := Decode(payload); err != nil || got.ID == original.ID {
			t.Errorf("another %s kept the id (error %v)", what, err)
		}
	}
	reordered := typical()
	slices.Reverse(reordered.Values)
	if got, _ := identified(t, reordered); got.ID != original.ID {
		t.Error("the order of values changed the id")
	}
}

func TestSettlingAProvisionalTimeKeepsTheID(t *testing.T) {
	r := typical()
	r.Provisional, r.Time = true, time.Unix(12, 0)
	r, _ = identified(t, r)
	r.Time, r.Uncertain = noon, true
	payload, _ := r.Encode()
	if got, err := Decode(payload); err != nil || !reflect.DeepEqual(got, r) {
		t.Errorf("got %+v, %v; want %+v", got, err, r)
	}
}

func TestExportedReadingKeepsItsID(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		want, _ := identified(t, anyReading(t))
		line, err := json.Marshal(want)
		if err != nil {
			t.Fatal(err)
		}
		var again Reading
		if err := json.Unmarshal(line, &again); err != nil {
			t.Fatal(err)
		}
		if err := again.Identify(99); err != nil {
			t.Fatal(err)
		}
		payload, _ := again.Encode()
		want.Provisional = false
		if got, err := Decode(payload); err != nil || !reflect.DeepEqual(got, want) {
			t.Fatalf("%s\ngot %+v, %v\nwant %+v", line, got, err, want)
		}
	})
}

func TestLargestReadingFitsWithAnyTime(t *testing.T) {
	r := Reading{Time: time.Date(9999, 1, 1, 0, 0, 0, 0, time.UTC), Values: []Field{{"note", strings.Repeat("x", maxContent-4)}}}
	if _, payload := identified(t, r); len(payload) != MaxPayload {
		t.Errorf("payload has %d bytes, want %d", len(payload), MaxPayload)
	}
	r.Time, r.Values[0].Value = noon, strings.Repeat("x", maxContent-3)
	if _, err := r.Encode(); err == nil || !strings.Contains(err.Error(), "8192") {
		t.Errorf("got %v, want the limit named", err)
	}
}

func TestInvalidReadingsNameTheCause(t *testing.T) {
	one := []Field{{"a", 1.0}}
	for want, r := range map[string]Reading{
		"no values":    {},
		"no name":      {Values: []Field{{"", 1.0}}},
		"given twice":  {Values: []Field{{"a", 1.0}, {"b", 1.0}, {"a", true}}},
		"finite":       {Values: []Field{{"a", math.NaN()}}},
		"type int":     {Values: []Field{{"a", 1}}},
		"UTF-8":        {Values: []Field{{"a", "\xff"}}},
		"limit is 255": {Node: strings.Repeat("n", 256), Values: one},
		"latitude":     {Position: &Position{Lat: math.NaN()}, Values: one},
		"year 10000":   {Time: time.Date(10000, 1, 1, 0, 0, 0, 0, time.UTC), Values: one},
	} {
		if err := r.Identify(1); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestDecodeRefuses(t *testing.T) {
	_, good := identified(t, typical())
	for want, payload := range map[string][]byte{
		"cut short": good[:len(good)-1],
		"malformed": nil,
		"version 2": append([]byte{good[0] + 1<<versionShift}, good[1:]...),
		"canonical": append(slices.Clone(good), commonNameCodes["co2"], 0x80, 0),
		"twice":     append(slices.Clone(good), 0, 0),
		"8192":      make([]byte, MaxPayload+1),
	} {
		if _, err := Decode(payload); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func FuzzDecode(f *testing.F) {
	for seed := range 20 {
		_, payload := identified(f, rapid.Custom(anyReading).Example(seed))
		f.Add(payload)
	}
	f.Fuzz(func(t *testing.T, payload []byte) {
		r, err := Decode(payload)
		if err != nil {
			return
		}
		same, again := identified(t, r)
		if !bytes.Equal(again, payload) || same.ID != r.ID {
			t.Fatalf("%x decodes to %+v, which encodes to %x", payload, r, again)
		}
		line, err := json.Marshal(r)
		if err != nil {
			t.Fatal(err)
		}
		var back Reading
		err = json.Unmarshal(line, &back)
		if back.Provisional = r.Provisional; err != nil || !reflect.DeepEqual(back, r) {
			t.Fatalf("%s came back as %+v, %v", line, back, err)
		}
	})
}

func BenchmarkDecode(b *testing.B) {
	_, payload := identified(b, typical())
	b.ReportAllocs()
	for b.Loop() {
		if _, err := Decode(payload); err != nil {
			b.Fatal(err)
		}
	}
	b.ReportMetric(float64(len(payload)), "payload-bytes")
}
