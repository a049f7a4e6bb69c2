package service

import (
	"context"
	"os"
	"time"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/radio"
	"github.com/necorpia/necorpia/internal/text/printable"
)

// linkStatusInterval is how soon "systemctl status" shows a change of the link.
const linkStatusInterval = 2 * time.Second

// linkState puts the radio's trouble before the link's own. The link only sees its effect,
// or nothing at all while the radio is connected to an access point.
func (s *Service) linkState() link.State {
	state := s.conn.State()
	return withRadioFault(state, radio.Trouble(state.Interface))
}

func withRadioFault(state link.State, fault *radio.Fault) link.State {
	if fault != nil {
		state.Problem = fault.Problem
		state.Remedy = fault.Remedy
	}
	return state
}

// linkStatus is the line that "systemctl status" shows. It is empty while all is well.
func linkStatus(state link.State) string {
	if state.Problem == "" {
		return ""
	}
	return printable.Text("Not in the mesh: " + state.Problem + "; " + state.Remedy)
}

// announceLink tells systemd of the link's trouble until ctx ends.
func (s *Service) announceLink(ctx context.Context) {
	if os.Getenv("NOTIFY_SOCKET") == "" {
		return
	}
	announced := ""
	for {
		if status := linkStatus(s.linkState()); status != announced {
			notify(s.Log, "STATUS="+status)
			announced = status
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(linkStatusInterval):
		}
	}
}
