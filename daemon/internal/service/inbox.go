package service

import (
	"iter"
	"sync/atomic"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/wire"
)

// inboxSize rides out the longest decode at 20,000 datagrams a second.
const inboxSize = 1024

// An inbox reads the link while the loop is busy. When full, it drops what arrives.
type inbox struct {
	queue   chan []byte
	spare   chan []byte   // buffers to use again
	arrived chan struct{} // wakes the event loop
	overrun atomic.Uint64 // datagrams dropped
}

func newInbox() *inbox {
	return &inbox{
		queue:   make(chan []byte, inboxSize),
		spare:   make(chan []byte, inboxSize),
		arrived: make(chan struct{}, 1),
	}
}

// fill returns when the link is closed.
func (in *inbox) fill(conn link.Conn) {
	// With one byte to spare, a datagram that is too long is not cut to a valid length.
	buf := make([]byte, wire.MaxDatagram+1)
	for {
		n, err := conn.Read(buf)
		if err != nil {
			return
		}
		var datagram []byte
		select {
		case datagram = <-in.spare:
		default:
		}
		select {
		case in.queue <- append(datagram[:0], buf[:n]...):
		default:
			in.overrun.Add(1)
		}
		select {
		case in.arrived <- struct{}{}:
		default:
		}
	}
}

// drain yields the datagrams that wait now. Each is valid only until the next.
func (in *inbox) drain() iter.Seq[[]byte] {
	return func(yield func([]byte) bool) {
		for range len(in.queue) {
			datagram := <-in.queue
			more := yield(datagram)
			select {
			case in.spare <- datagram:
			default:
			}
			if !more {
				return
			}
		}
	}
}
