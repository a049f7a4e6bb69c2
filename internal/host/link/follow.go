package link

import (
	"context"
	"encoding/binary"
	"errors"
	"syscall"
	"time"

	"github.com/vishvananda/netlink/nl"
	"golang.org/x/sys/unix"
)

const (
	// shortestRetry is the first pause after a failure. It doubles up to recheck.
	shortestRetry = 50 * time.Millisecond
	// recheck is how often the interface is inspected without an event, since netlink
	// does not announce every change.
	recheck = 10 * time.Second
)

// subscribe returns a stream of link and address changes, or nil.
func subscribe() *nl.NetlinkSocket {
	events, err := nl.Subscribe(unix.NETLINK_ROUTE,
		unix.RTNLGRP_LINK, unix.RTNLGRP_IPV4_IFADDR, unix.RTNLGRP_IPV6_IFADDR)
	if err != nil {
		return nil
	}
	return events
}

// follow keeps the sockets current until ctx ends. A subscription that
// overflows or breaks is replaced, with back-off while that keeps happening.
func (c *multicast) follow(ctx context.Context, events *nl.NetlinkSocket) {
	for pause := shortestRetry; ; pause = min(2*pause, recheck) {
		if events != nil {
			began := time.Now()
			if err := c.watch(ctx, events); ctx.Err() == nil {
				c.log.Debug().Err(err).Msg("lost track of interface changes; subscribing again")
			}
			if time.Since(began) > recheck {
				pause = shortestRetry
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pause):
		}
		events = subscribe()
		_ = c.refresh(events != nil) // a removal may have been missed; the error shows in State
	}
}

// watch refreshes after each event until the subscription fails, and closes it.
func (c *multicast) watch(ctx context.Context, events *nl.NetlinkSocket) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	context.AfterFunc(ctx, events.Close)
	for pause := shortestRetry; ; {
		wait := recheck
		if state := c.State(); state.Up && !state.Joined {
			wait = pause
			pause = min(2*pause, recheck)
		} else {
			pause = shortestRetry
		}
		timeout := unix.NsecToTimeval(wait.Nanoseconds())
		if err := events.SetReceiveTimeout(&timeout); err != nil {
			return err
		}
		messages, _, err := events.Receive()
		if err != nil && !errors.Is(err, unix.EAGAIN) {
			return err
		}
		_ = c.refresh(removes(messages, c.State().index)) // the error shows in State
	}
}

// removes reports whether the interface or one of its addresses was removed.
// The kernel may then forget our membership, even if both return unchanged.
func removes(messages []syscall.NetlinkMessage, index int) bool {
	for _, m := range messages {
		// ifinfomsg and ifaddrmsg both hold the interface's index at byte 4.
		removal := m.Header.Type == unix.RTM_DELLINK || m.Header.Type == unix.RTM_DELADDR
		if removal && len(m.Data) >= 8 && int(binary.NativeEndian.Uint32(m.Data[4:])) == index {
			return true
		}
	}
	return false
}
