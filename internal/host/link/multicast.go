package link

import (
	"context"
	"errors"
	"net"
	"sync"
	"sync/atomic"
	"time"

	"github.com/rs/zerolog"
	"golang.org/x/sys/unix"
)

// multicast is a Conn that replaces its sockets whenever the interface changes.
type multicast struct {
	config   Config
	log      zerolog.Logger
	stop     context.CancelFunc
	follower sync.WaitGroup

	foreign, sendErrors atomic.Uint64

	mutex   sync.Mutex
	changed *sync.Cond  // signals a change of member or closed
	member  *membership // nil during an outage
	state   State
	closed  bool
}

func openMulticast(config Config, log zerolog.Logger) (Conn, error) {
	ctx, stop := context.WithCancel(context.Background())
	c := &multicast{config: config, log: log, stop: stop}
	c.changed = sync.NewCond(&c.mutex)
	// Subscribing comes first, so that no change after the first look is missed.
	events := subscribe()
	err := c.refresh(false)
	c.follower.Go(func() { c.follow(ctx, events) })
	for _, final := range []error{unix.EACCES, unix.EPERM, unix.EADDRINUSE, unix.EAFNOSUPPORT} {
		if errors.Is(err, final) {
			return nil, errors.Join(err, c.Close())
		}
	}
	return c, nil
}

// refresh looks at the interface and makes the sockets match it. With rejoin
// it replaces them even if nothing seems to differ.
func (c *multicast) refresh(rejoin bool) error {
	state, err := Inspect(c.config)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.member != nil && err != nil && !rejoin {
		return err // a failed look is no reason to drop sockets that work
	}
	if c.member != nil && (rejoin || state.index != c.member.index || state.Address != c.member.self.Addr()) {
		c.member.close()
		c.member = nil
	}
	if c.member == nil && state.Address.IsValid() {
		c.member, err = join(state)
		c.changed.Broadcast()
	}
	if err != nil {
		state.Problem = err.Error()
		state.Remedy = "check that the daemon may open sockets and that no other program holds the port"
	}
	state.Joined = c.member != nil
	c.announce(state)
	c.state = state
	return err
}

func (c *multicast) announce(state State) {
	switch {
	case state.Problem == c.state.Problem && state.Address == c.state.Address:
	case state.Problem != "":
		c.log.Warn().Str("remedy", state.Remedy).Msg(state.Problem)
	default:
		c.log.Info().
			Str("interface", state.Interface).
			Stringer("address", state.Address).
			Stringer("group", state.Group).
			Msg("link ready")
	}
}

// await returns the current sockets, waiting out an outage; nil after Close.
func (c *multicast) await() *membership {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	for c.member == nil && !c.closed {
		c.changed.Wait()
	}
	return c.member
}

func (c *multicast) Read(buf []byte) (int, error) {
	for member := c.await(); member != nil; member = c.await() {
		n, wanted, err := member.read(buf)
		switch {
		case wanted:
			return n, nil
		case err == nil:
			c.foreign.Add(1)
		case !errors.Is(err, net.ErrClosed):
			time.Sleep(shortestRetry) // never spin on an error that lasts
		}
	}
	return 0, net.ErrClosed
}

func (c *multicast) Write(datagram []byte) error {
	c.mutex.Lock()
	member := c.member
	c.mutex.Unlock()
	err := errNotReady
	if member != nil {
		err = member.write(datagram)
	}
	if err != nil {
		c.sendErrors.Add(1)
	}
	return err
}

func (c *multicast) State() State {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	state := c.state
	state.Foreign = c.foreign.Load()
	state.SendErrors = c.sendErrors.Load()
	return state
}

func (c *multicast) Close() error {
	c.stop()
	c.follower.Wait()
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.member != nil {
		c.member.close()
	}
	c.member = nil
	c.closed = true
	c.state.Joined = false
	c.changed.Broadcast()
	return nil
}
