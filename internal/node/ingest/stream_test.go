package ingest

import (
	"errors"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"
)

// live writes each burst a minute after the one before. It returns the first value of
// each reading, after the number of the burst within a second of which it was passed on.
func live(t *testing.T, options Options, bursts ...string) (sent string) {
	synctest.Test(t, func(t *testing.T) {
		source, sink := io.Pipe()
		start := time.Now()
		done := make(chan struct{})
		go func() {
			defer close(done)
			for _, burst := range bursts {
				_, _ = io.WriteString(sink, burst)
				time.Sleep(time.Minute)
			}
			sink.Close()
		}()
		err := Read(source, options, func(record Record) error {
			elapsed := time.Since(start)
			if elapsed%time.Minute > time.Second {
				t.Errorf("line %d came after %v", record.Line, elapsed)
			}
			if record.Err == nil {
				sent += fmt.Sprintf("%d:%v ", elapsed/time.Minute, record.Reading.Values[0].Value)
			}
			return nil
		})
		if err != nil {
			sent += err.Error()
		}
		source.Close()
		<-done
	})
	return strings.TrimSpace(sent)
}

func TestALiveStreamSendsEachClearLineAtOnce(t *testing.T) {
	for name, test := range map[string]struct {
		bursts []string
		want   string
	}{
		"JSON":              {[]string{"{\"a\":1}\n", "{\"a\":2}\n"}, "0:1 1:2"},
		"JSON over lines":   {[]string{"{\n", "\"a\": 1\n", "}\n", "{\n\"a\": 2\n}\n"}, "2:1 3:2"},
		"an open array":     {[]string{"[\n", "{\"a\":1},\n", "{\"a\":2}\n", "]\n"}, "1:1 2:2"},
		"line protocol":     {[]string{"m a=1\n", "m a=2\n"}, "0:1 1:2"},
		"pairs":             {[]string{"a=1\n", "b=2\n", "c=3\n", "a=4\n"}, "0:1 1:2 2:3 3:4"},
		"labels":            {[]string{"T:1,H:5\n", "T:2,H:5\n"}, "0:1 1:2"},
		"a table":           {[]string{"time,a,b\n", "2026-03-14,1,nan\n", "2026-03-15,2,3\n"}, "1:1 2:2"},
		"a table of text":   {[]string{"door,lamp\n", "open,on\n", "shut,off\n"}, "1:open 2:shut"},
		"a title and units": {[]string{"Shed log\n", "time,a\n", ",°C\n", "2026-03-14,1\n"}, "3:1"},
		"a cut first line":  {[]string{".25 rh=44\n", "t=1 rh=45\n", "t=2 rh=46\n"}, "1:1 2:2"},
		"a banner":          {[]string{"Booting, please wait\n", "mode:DIO, clock div:1\n", "{\"a\":1}\n"}, "2:1"},
		"a cut object":      {[]string{"{\"a\":1}\n", "{\"a\":\n", "{\"a\":3}\n"}, "0:1 2:3"},
		"an open quote":     {[]string{"a,b\n1,2\n", "2,\"3\n", "3,4\n"}, "0:1 2:3"},
		"a misleading start": {
			[]string{"Free heap: 9\n", "time,a\n", "2026-03-14,1\n", "2026-03-15,2\n"}, "0:9 2:1 3:2",
		},
		"an open date order": {
			[]string{"date,a\n12/02/2026,1\n", "12/02/2026,2\n", "13/02/2026,3\n", "01/03/2026,4\n"}, "2:1 2:2 2:3 3:4",
		},
		"an open decimal mark": {[]string{"a=1,234\n", "a=2\n", "a=3,5\n"}, "1:2 2:1.234 2:3.5"},
	} {
		if got := live(t, Options{}, test.bursts...); got != test.want {
			t.Errorf("%s: got %q, want %q", name, got, test.want)
		}
	}
}

func TestALiveStreamSaysWhatItWaitsFor(t *testing.T) {
	var notes string
	options := Options{Note: func(note string) { notes += note }}
	got := live(t, options, "date,a\n01/02/2026,1\n", "01/02/2026,2\n")
	if !strings.HasPrefix(got, "line 2:") || !strings.Contains(got, "--date-order") || strings.Count(notes, "--date-order dmy") != 1 {
		t.Errorf("got %q, with the notes %q", got, notes)
	}
}

func TestASteadyStreamIsNotHeldForItsEnd(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const interval = 20 * time.Millisecond
		source, sink := io.Pipe()
		start := time.Now()
		go func() {
			fmt.Fprintln(sink, "a,b")
			for i := range 500 {
				fmt.Fprintf(sink, "%d,1\n", i)
				time.Sleep(interval)
			}
			sink.Close()
		}()
		count := 0
		_ = Read(source, Options{}, func(record Record) error {
			if delay := time.Since(start) - time.Duration(count)*interval; delay > time.Second || record.Err != nil {
				t.Errorf("line %d came %v late: %v", record.Line, delay, record.Err)
			}
			count++
			return nil
		})
		if count != 500 {
			t.Errorf("%d rows came", count)
		}
	})
}

func TestAFailedReadKeepsTheLinesBeforeIt(t *testing.T) {
	broken := errors.New("unplugged")
	got := transcript(io.MultiReader(strings.NewReader("a,b\n1,2\n3,4"), iotest.ErrReader(broken)), Options{})
	if got != `{"node":"","sensor":"","values":{"a":1,"b":2}}`+"\nerror: unplugged\n" {
		t.Error(got)
	}
}

func TestACommandsTimeInARepeatedHourIsTheNearerOne(t *testing.T) {
	rome, _ := ParseZone("Europe/Rome")
	for _, hour := range []int{0, 1} {
		now := time.Date(2026, time.October, 25, hour, 30, 0, 0, time.UTC)
		readings, err := Output([]byte("time=2026-10-25T02:30:00 t=1\n"), Options{Zone: rome}, now)
		if err != nil || !readings[0].Time.Equal(now) {
			t.Errorf("at %v: got %v, %v", now, readings, err)
		}
	}
}

func TestATimeThatHasNotComeIsNoted(t *testing.T) {
	now := time.Date(2026, time.March, 14, 10, 0, 0, 0, time.UTC)
	for clock, want := range map[string]bool{"08:00": false, "10:05": false, "11:00": true} {
		got := outcome(strings.NewReader("time=2026-03-14T"+clock+" t=1\n"), Options{Now: func() time.Time { return now }})
		if strings.Contains(got, "ahead of this machine's clock") != want || !strings.Contains(got, `"t":1`) {
			t.Errorf("%s: %s", clock, got)
		}
	}
}

func TestARecentUnixTimeUnderAnUnknownNameIsNoted(t *testing.T) {
	now := time.Date(2026, time.March, 15, 0, 0, 0, 0, time.UTC)
	for line, want := range map[string]bool{
		`{"t":1773482400,"rh":44}`:                   true,
		`{"meta":{"recorded":1773482400123}}`:        true,
		`bt=1773482400 rh=44`:                        true,
		`{"time":1773482400,"last_rain":1773400000}`: false,
		`frequency(48)=1500345728`:                   false,
		`bytes=1900000000`:                           false,
	} {
		got := outcome(strings.NewReader(line+"\n"), Options{Now: func() time.Time { return now }})
		if strings.Contains(got, "looks like Unix time") != want || !strings.Contains(got, `"values"`) {
			t.Errorf("%s: %s", line, got)
		}
	}
}
