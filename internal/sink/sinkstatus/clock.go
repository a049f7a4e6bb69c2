package sinkstatus

import (
	"time"

	"github.com/necorpia/necorpia/internal/dating"
)

// ClockRemedy says how to end a clock's doubt.
const ClockRemedy = "give the sink NTP, set its clock, or, if the time is right, reload with trust_clock = true"

// Clock says how far a sink believes its clock.
type Clock struct {
	Time time.Time `json:"time"`
	// State is "synchronised", "unconfirmed" or "in doubt".
	State   string `json:"state"`
	InDoubt bool   `json:"in_doubt"`
	Cause   string `json:"cause,omitempty"`
	Remedy  string `json:"remedy,omitempty"`
	// Stepped is the sum of the steps that the sink has seen since its machine started.
	Stepped float64 `json:"stepped_s"`
}

// DescribeClock returns the status of a clock at an uptime.
func DescribeClock(clock dating.Clock, uptime time.Duration) Clock {
	status := Clock{
		Time:    clock.Wall(uptime).Truncate(time.Millisecond),
		State:   clock.Run.Doubt.String(),
		InDoubt: clock.Run.Doubt == dating.Doubted,
		Cause:   clock.Cause,
		Stepped: clock.Run.Shift.Seconds(),
	}
	if status.InDoubt {
		status.Remedy = ClockRemedy
	}
	return status
}
