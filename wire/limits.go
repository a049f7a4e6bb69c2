package wire

import "time"

// MaxDatagram is the most UDP payload bytes in a datagram: what fits any IPv6 link.
const MaxDatagram = 1232

// The shortest and the longest slot.
const (
	MinSlot = time.Second
	MaxSlot = time.Hour
)

// frameBytes is the air that a frame takes besides its UDP payload: contention,
// preamble, and the 802.11, IPv6 and UDP headers, in bytes at 1 Mb/s.
const frameBytes = 153

// Airtime returns how long a datagram of that many bytes holds an 802.11b
// channel when it is broadcast at 1 Mb/s.
func Airtime(bytes int) time.Duration {
	return time.Duration(frameBytes+bytes) * 8 * time.Microsecond
}
