package gpsd

import (
	"fmt"
	"math"
	"net"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
)

func TestAPositionNeedsAFixCoordinatesAndFreshness(t *testing.T) {
	const fix = `{"class":"TPV","mode":3,"time":"T1","lat":48.7,"lon":2.2}`
	start := time.Now()
	for _, c := range []struct {
		reports []string // ten seconds apart
		known   bool
	}{
		{[]string{fix}, true},
		{[]string{fix, `{"class":"TPV","mode":1}`}, false},
		{[]string{fix, fix, fix, fix}, false},
		{[]string{fix, "{}", "{}", "junk"}, false},
		{[]string{`{"class":"TPV","mode":3,"lat":0,"lon":0}`}, false},
		{[]string{`{"class":"TPV","mode":2,"lat":48.7}`}, false},
	} {
		var tracker Tracker
		now := start
		for _, report := range c.reports {
			tracker.hear(now, []byte(report))
			now = now.Add(10 * time.Second)
		}
		if position, err := tracker.Position(now); (position != nil) != c.known || (err == nil) != c.known {
			t.Errorf("%v: %v, %v", c.reports, position, err)
		}
	}
}

func sentence(format string, args ...any) string {
	body, sum := fmt.Sprintf(format, args...), byte(0)
	for _, b := range []byte(body) {
		sum ^= b
	}
	return fmt.Sprintf("$%s*%02X\r\n", body, sum)
}

func TestFollowsARealGPSDThroughALostFix(t *testing.T) {
	program := need.Tool(t, "gpsd")
	receiver, err := net.Listen("tcp4", "127.0.0.1:0")
	need.NoError(t, err)
	defer receiver.Close()
	var blind atomic.Bool
	go func() {
		conn, err := receiver.Accept()
		for second := 0; err == nil && second < 5000; second++ {
			clock := time.Unix(int64(second), 0).UTC().Format("150405.00")
			text := sentence("GPRMC,%s,A,4842.600,N,00210.200,W,0.0,0.0,010326,,,A", clock) + sentence("GPGGA,%s,4842.600,N,00210.200,W,1,08,0.9,50.0,M,47.0,M,,", clock)
			if blind.Load() {
				text = sentence("GPRMC,%s,V,,,,,,,010326,,,N", clock) + sentence("GPGGA,%s,,,,,0,00,,,M,,M,,", clock)
			}
			_, err = conn.Write([]byte(text))
			time.Sleep(50 * time.Millisecond)
		}
	}()
	port := need.FreePort(t)
	var tracker Tracker
	go tracker.Follow(t.Context(), "127.0.0.1:"+port) // before gpsd is there
	kill := need.Server(t, exec.Command(program, "-N", "-n", "-b", "-S", port, "tcp://"+receiver.Addr().String()))
	located := func() bool {
		p, _ := tracker.Position(time.Now())
		return p != nil && math.Abs(p.Lat-48.71)+math.Abs(p.Lon+2.17) < 1e-6
	}
	need.Eventually(t, "there is a position", located)
	blind.Store(true)
	need.Eventually(t, "it is lost", func() bool { return !located() })
	blind.Store(false)
	need.Eventually(t, "it is back", located)
	kill()
	need.Eventually(t, "gpsd is missed", func() bool {
		_, err := tracker.Position(time.Now().Add(maxAge))
		return err != nil && strings.Contains(err.Error(), "check that it is running")
	})
}
