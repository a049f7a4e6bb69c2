// Package timesource asks a Linux machine what vouches for its clock.
package timesource

import (
	"io/fs"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"time"

	"golang.org/x/sys/unix"

	"github.com/necorpia/necorpia/internal/dating"
)

const (
	// unknownErrorMicros is the kernel's bound on its clock's error when nothing steers it.
	unknownErrorMicros = 16_000_000
	// rtcResolution allows for a real-time clock that counts, and is set, in whole seconds.
	rtcResolution = 2 * time.Second
	// An observation is made again if its clocks were read further apart than maxGap,
	// or stepped meanwhile, up to maxTries times.
	maxGap   = 50 * time.Millisecond
	maxTries = 10
)

// written is before any build of this program.
var written = time.Date(2026, time.January, 1, 0, 0, 0, 0, time.UTC)

var hypervisorFlag = regexp.MustCompile(`(?m)^flags\s*:.*\bhypervisor\b`)

// A Machine reads the clocks of the machine that it runs on.
type Machine struct {
	root    fs.FS
	uptime  func() time.Duration
	virtual bool
	built   time.Time
}

// New returns a Machine that takes uptime as its steady clock.
func New(uptime func() time.Duration) Machine { return newIn(os.DirFS("/"), uptime) }

func newIn(root fs.FS, uptime func() time.Duration) Machine {
	processors, _ := fs.ReadFile(root, "proc/cpuinfo") // without it, the machine counts as real
	return Machine{root: root, uptime: uptime, virtual: hypervisorFlag.Match(processors), built: built()}
}

// built returns a day before the commit that the program was built from, if it knows that.
func built() time.Time {
	info, known := debug.ReadBuildInfo()
	if !known {
		return written
	}
	for _, setting := range info.Settings {
		committed, err := time.Parse(time.RFC3339, setting.Value)
		if setting.Key == "vcs.time" && err == nil && committed.After(written) {
			return committed.AddDate(0, 0, -1)
		}
	}
	return written
}

// Observe returns all of an observation but Boot, Trusted and Random. A step in its
// midst would pair one time with the evidence for another, so it then starts over.
func (m Machine) Observe() (o dating.Observation) {
	for range maxTries {
		before := time.Now().UTC().Add(-m.uptime())
		o = dating.Observation{Built: m.built, Synchronised: synchronised()}
		o.Kept = m.kept(time.Now(), m.uptime())
		o.Uptime = m.uptime()
		o.Wall = time.Now().UTC()
		if o.Wall.Add(-o.Uptime).Sub(before).Abs() < maxGap {
			break
		}
	}
	return o
}

// synchronised goes by the kernel's error bound, as timedatectl does. An NTP client
// lowers it, and setting the clock by hand resets it.
func synchronised() bool {
	var state unix.Timex // with no modes, the call only reads
	_, err := unix.Adjtimex(&state)
	return err == nil && state.Maxerror < unknownErrorMicros
}

// kept reports whether a real-time clock agrees with wall. One without a battery
// starts in 1970 or 2000, and so disagrees with the time that systemd or fake-hwclock
// has restored from a file. A virtual machine that has none gets its host's time.
func (m Machine) kept(wall time.Time, uptime time.Duration) bool {
	clocks, _ := fs.Glob(m.root, "sys/class/rtc/*") // the pattern is valid
	for _, clock := range clocks {
		text, readErr := fs.ReadFile(m.root, clock+"/since_epoch")
		seconds, err := strconv.ParseInt(strings.TrimSpace(string(text)), 10, 64)
		if readErr == nil && err == nil && wall.Sub(time.Unix(seconds, 0)).Abs() <= rtcResolution+dating.Drift(uptime) {
			return true
		}
	}
	return len(clocks) == 0 && m.virtual
}
