package sim

import (
	"time"

	"github.com/necorpia/necorpia/internal/message"
	"github.com/necorpia/necorpia/wire"
)

// Usage is the air used, and what for. A datagram's frame counts toward rows if
// it has any, or else headers, acks or the rest, in that order.
type Usage struct {
	Datagrams                  int
	Rows, Headers, Acks, Other time.Duration
}

// Total returns all the airtime.
func (u Usage) Total() time.Duration { return u.Rows + u.Headers + u.Acks + u.Other }

// Since returns what was used after an earlier look.
func (u Usage) Since(earlier Usage) Usage {
	return Usage{
		Datagrams: u.Datagrams - earlier.Datagrams,
		Rows:      u.Rows - earlier.Rows,
		Headers:   u.Headers - earlier.Headers,
		Acks:      u.Acks - earlier.Acks,
		Other:     u.Other - earlier.Other,
	}
}

// Usage returns the air used so far.
func (w *World) Usage() Usage { return w.meter.usage }

type meter struct {
	usage  Usage
	sealer *wire.Sealer
	body   message.Body
	tap    func(from int, datagram []byte)
}

func (m *meter) count(from int, datagram []byte) {
	if m.tap != nil {
		m.tap(from, datagram)
	}
	u := &m.usage
	airtime := wire.Airtime(len(datagram))
	u.Datagrams++
	_, body, err := m.sealer.Open(datagram)
	switch {
	case err != nil || m.body.Parse(body) != nil: // the flooding baseline
		u.Rows += airtime
	case len(m.body.Blocks) > 0:
		for _, h := range m.body.Headers {
			part := wire.Airtime(len(h.Signed)) - wire.Airtime(0)
			u.Headers += part
			airtime -= part
		}
		u.Rows += airtime
	case len(m.body.Headers) > 0:
		u.Headers += airtime
	case len(m.body.Acks) > 0:
		u.Acks += airtime
	default:
		u.Other += airtime
	}
}
