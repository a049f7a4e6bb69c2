// Package medium stands in for radios: it runs real programs as the nodes of
// a lossy broadcast network on one machine, and counts the airtime they use.
package medium

import (
	"context"
	"math/rand/v2"
	"net"
	"runtime"
	"sync"

	"github.com/necorpia/necorpia/internal/lab/topology"
)

// Medium joins numbered nodes. Its methods are safe for concurrent use.
type Medium struct {
	air
	carrier carrier
	jobs    chan func()
	readers sync.WaitGroup
}

// carrier moves frames between nodes. Its methods run on the medium's thread.
type carrier interface {
	// enter makes the thread's new sockets and processes belong to the node.
	enter(node int) error
	interfaceOf(node int) string
	close()
}

// newMedium starts the thread that enters namespaces, so that the rest of the
// program stays where it is. The thread ends at Close, and with it every
// process that it started.
func newMedium(links *topology.Links, seed uint64) *Medium {
	m := &Medium{jobs: make(chan func())}
	m.delivery = links.Delivery
	m.random = rand.New(rand.NewPCG(seed, 0))
	go func() {
		runtime.LockOSThread()
		for job := range m.jobs {
			job()
		}
	}()
	return m
}

func (m *Medium) onThread(job func() error) error {
	result := make(chan error, 1)
	m.jobs <- func() { result <- job() }
	return <-result
}

// Interface returns what a daemon in the node should have as its interface.
func (m *Medium) Interface(node int) string { return m.carrier.interfaceOf(node) }

// Do runs job in the node's network; sockets that it opens stay there. Jobs run
// one at a time, and goroutines that they start are outside the node.
func (m *Medium) Do(node int, job func() error) error {
	return m.onThread(func() error {
		if err := m.carrier.enter(node); err != nil {
			return err
		}
		return job()
	})
}

// Dial connects by TCP to a port on the node's own 127.0.0.1.
func (m *Medium) Dial(ctx context.Context, node, port int) (conn net.Conn, err error) {
	err = m.Do(node, func() error {
		conn, err = new(net.Dialer).DialContext(ctx, "tcp4", (&net.TCPAddr{IP: localhost, Port: port}).String())
		return err
	})
	return conn, err
}

// Close removes the network. No other call may be under way or follow.
func (m *Medium) Close() {
	_ = m.onThread(func() error { m.carrier.close(); return nil })
	close(m.jobs)
	m.readers.Wait()
}
