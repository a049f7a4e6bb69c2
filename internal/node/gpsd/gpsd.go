// Package gpsd follows the position that a gpsd reports.
//
// A position needs a fix, coordinates and freshness: receivers fall silent,
// repeat their last report, or give 0, 0 when they lose the sky.
package gpsd

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"math"
	"net"
	"sync"
	"time"

	"github.com/necorpia/necorpia/sensing"
)

// DefaultAddress is where gpsd listens unless told otherwise.
const DefaultAddress = "127.0.0.1:2947"

const (
	watch = `?WATCH={"enable":true,"json":true}` + "\n"
	// mode2D is the least mode of a report that has a fix.
	mode2D    = 2
	maxReport = 64 << 10
	// maxAge is how long a fix stands for the node's position.
	maxAge = 30 * time.Second
	// perDegree rounds to 11 cm; more digits are noise, and cost airtime.
	perDegree = 1e6

	dialTimeout = 5 * time.Second
	firstRetry  = 250 * time.Millisecond
	lastRetry   = 15 * time.Second
)

var errNoFix = errors.New("gpsd has no fix: check that the receiver is attached and sees the sky")

// A Tracker holds the latest fix. Its zero value has none. It is safe for concurrent use.
type Tracker struct {
	mu       sync.Mutex
	fix      *sensing.Position
	heard    time.Time
	last     report // the one that gave the fix
	whyNoFix error
}

// report is what we use of gpsd's TPV object.
type report struct {
	Class, Device, Time string
	Mode                int
	Lat, Lon            *float64
}

// Position returns the fix if it is at most maxAge old, and otherwise why not.
func (t *Tracker) Position(now time.Time) (*sensing.Position, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	switch {
	case t.fix == nil:
		return nil, cmp.Or(t.whyNoFix, errNoFix)
	case now.Sub(t.heard) > maxAge:
		return nil, cmp.Or(t.whyNoFix, fmt.Errorf("gpsd has given no new fix for over %v: check the receiver", maxAge))
	}
	position := *t.fix
	return &position, nil
}

// Follow listens to the gpsd at address, reconnecting as needed, until ctx ends.
func (t *Tracker) Follow(ctx context.Context, address string) {
	for retry := firstRetry; ; retry = min(2*retry, lastRetry) {
		began := time.Now()
		err := t.listen(ctx, address)
		if ctx.Err() != nil {
			return
		}
		t.setTrouble(fmt.Errorf("gpsd at %s: %w; check that it is running", address, err))
		if time.Since(began) > lastRetry {
			retry = firstRetry
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(retry):
		}
	}
}

func (t *Tracker) setTrouble(err error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.whyNoFix = err
}

func (t *Tracker) listen(ctx context.Context, address string) error {
	conn, err := (&net.Dialer{Timeout: dialTimeout}).DialContext(ctx, "tcp", address)
	if err != nil {
		return err
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { conn.Close() })()
	if _, err := io.WriteString(conn, watch); err != nil {
		return err
	}
	t.setTrouble(nil)
	lines := bufio.NewScanner(conn)
	lines.Buffer(nil, maxReport)
	for lines.Scan() {
		t.hear(time.Now(), lines.Bytes())
	}
	return cmp.Or(lines.Err(), errors.New("it closed the connection"))
}

func (t *Tracker) hear(now time.Time, line []byte) {
	var r report
	if json.Unmarshal(line, &r) != nil || r.Class != "TPV" {
		return
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if r.Mode < mode2D {
		if r.Device == t.last.Device {
			t.fix = nil
		}
		return
	}
	if r.Lat == nil || r.Lon == nil || r.Time != "" && r.Time == t.last.Time {
		return
	}
	fix := sensing.Position{
		Lat: math.Round(*r.Lat*perDegree) / perDegree,
		Lon: math.Round(*r.Lon*perDegree) / perDegree,
	}
	if fix != (sensing.Position{}) && fix.Validate() == nil {
		t.fix = &fix
		t.heard = now
		t.last = r
	}
}
