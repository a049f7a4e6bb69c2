package timesource

import (
	"fmt"
	"testing"
	"testing/fstest"
	"time"
)

func TestWhichMachinesKeepTheTime(t *testing.T) {
	const (
		pi      = "processor\t: 0\nFeatures\t: fp asimd evtstrm crc32 cpuid\n"
		virtual = "processor\t: 0\nflags\t\t: fpu vme hypervisor lahf_lm\n"
	)
	now := time.Now()
	rtc := func(off time.Duration) string { return fmt.Sprintln(now.Add(off).Unix()) }
	for name, test := range map[string]struct {
		cpuinfo string
		rtcs    []string
		uptime  time.Duration
		want    bool
	}{
		"no real-time clock":            {cpuinfo: pi},
		"a good one":                    {cpuinfo: pi, rtcs: []string{rtc(time.Second)}, want: true},
		"one without a battery":         {cpuinfo: pi, rtcs: []string{"14\n"}},
		"one that cannot be read":       {cpuinfo: pi, rtcs: []string{""}},
		"a good one beside a dead one":  {cpuinfo: pi, rtcs: []string{"14\n", rtc(0)}, want: true},
		"a minute off at boot":          {cpuinfo: pi, rtcs: []string{rtc(time.Minute)}},
		"a minute off after a month":    {cpuinfo: pi, rtcs: []string{rtc(time.Minute)}, uptime: 720 * time.Hour, want: true},
		"a virtual machine":             {cpuinfo: virtual, want: true},
		"one whose own clock disagrees": {cpuinfo: virtual, rtcs: []string{rtc(time.Hour)}},
	} {
		root := fstest.MapFS{"proc/cpuinfo": {Data: []byte(test.cpuinfo)}}
		for i, text := range test.rtcs {
			root[fmt.Sprintf("sys/class/rtc/rtc%d/since_epoch", i)] = &fstest.MapFile{Data: []byte(text)}
		}
		if got := newIn(root, nil).kept(now, test.uptime); got != test.want {
			t.Errorf("%s: kept is %v", name, got)
		}
	}
}
