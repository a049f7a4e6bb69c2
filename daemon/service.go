package daemon

import (
	"context"
	"net/http"
	"os"
	"os/signal"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/cli"
	"github.com/necorpia/necorpia/internal/config"
	"github.com/necorpia/necorpia/internal/control"
	"github.com/necorpia/necorpia/internal/httpserve"
	"github.com/necorpia/necorpia/internal/link"
	"github.com/necorpia/necorpia/internal/logging"
)

// restartKeys are the settings that a reload cannot change.
var restartKeys = []string{
	"interface", "ipv4", "group", "port", "state_dir", "control_socket", "control_group",
	"spool", "http", "retention", "postgres", "mqtt",
}

// A service is what both daemons have around their state machine.
type service struct {
	loop
	started time.Duration
	first   *config.Common // as at the start
	keys    []string       // fingerprints; the loop's
	hangups chan os.Signal
	control *control.Server
	http    *httpserve.Server
	closers []func() error
}

// open takes the state folder. After any error here or later, call close.
func (s *service) open(c *config.Common, keys config.Keys) error {
	s.loop = loop{log: logging.New(), inbox: newInbox(), calls: make(chan func())}
	s.started, s.first, s.hangups = uptime(), c, make(chan os.Signal, 1)
	signal.Notify(s.hangups, syscall.SIGHUP)
	s.apply(c, keys)
	lock, err := lockState(c.StateDir)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	s.closers = append(s.closers, lock.Close)
	return nil
}

func (s *service) apply(c *config.Common, keys config.Keys) {
	zerolog.SetGlobalLevel(c.LogLevel)
	s.keys = keys.Fingerprints()
	for _, warning := range keys.Warnings {
		s.log.Warn().Msg(warning)
	}
}

// listen opens the link, the HTTP port and the control socket.
func (s *service) listen(ctx context.Context) (err error) {
	c := s.first
	if s.conn, err = link.Open(c.Link, s.log); err != nil {
		return c.Fault("interface", "%w", err)
	}
	s.closers = append(s.closers, s.conn.Close)
	if c.HTTP.Listen != "" {
		switch s.http, err = httpserve.Listen(c.HTTP); {
		case err == nil:
			s.closers = append(s.closers, s.http.Close)
		case c.HTTP.Optional:
			s.log.Warn().Err(err).Msg("running without the page")
		default:
			return c.Fault("http", "%w", err)
		}
	}
	if s.control, err = control.Listen(ctx, c.ControlSocket, c.ControlGroup); err != nil {
		return c.Fault("control_socket", "%w", err)
	}
	return nil
}

func (s *service) close() {
	signal.Stop(s.hangups)
	for _, closer := range slices.Backward(s.closers) {
		_ = closer() // all that was accepted is on disk already
	}
}

// A role is what makes a service a node or a sink.
type role struct {
	machine
	control control.Handler
	http    http.Handler
	// reload reads the configuration again, and returns what applies it on the loop.
	reload  func() (*config.Common, config.Keys, func() error, error)
	workers []func(context.Context)
}

// serve runs until ctx ends, and then waits for all that it started.
func (s *service) serve(ctx context.Context, r role) {
	var running sync.WaitGroup
	go s.inbox.fill(s.conn)
	running.Go(func() { s.control.Serve(ctx, r.control) })
	running.Go(func() { s.reloadOnHangup(ctx, r) })
	if s.http != nil {
		running.Go(func() { s.http.Serve(ctx, r.http) })
		s.log.Info().Msgf("serving http://%s/", s.http.Address())
	}
	for _, worker := range r.workers {
		running.Go(func() { worker(ctx) })
	}
	s.log.Info().Str("version", cli.Version()).Str("key", s.keys[0]).Msg("started")
	notify(s.log, systemd.SdNotifyReady)
	s.run(ctx, r.machine)
	notify(s.log, systemd.SdNotifyStopping)
	running.Wait()
	s.log.Info().Msg("stopped")
}

func (s *service) reloadOnHangup(ctx context.Context, r role) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.hangups:
		}
		c, keys, change, err := r.reload()
		if err == nil {
			_ = s.call(ctx, func() { // a daemon that is stopping need not reload
				if err = change(); err == nil {
					s.apply(c, keys)
				}
			})
		}
		if err != nil {
			s.log.Error().Err(err).Msg("the new configuration is refused; the old one stays")
			continue
		}
		s.log.Info().Msg("reloaded")
		if stuck := slices.DeleteFunc(s.first.Changed(c), func(key string) bool { return !slices.Contains(restartKeys, key) }); len(stuck) > 0 {
			s.log.Warn().Msgf("a change of %s needs a restart", strings.Join(stuck, ", "))
		}
	}
}

// describe must run on the loop.
func (s *service) describe() control.Daemon {
	d := control.Daemon{
		Version: cli.Version(), Uptime: (uptime() - s.started).Seconds(), Keys: s.keys,
		Link: s.conn.State(), Overrun: s.inbox.overrun.Load(),
	}
	if s.http != nil {
		d.HTTP = s.http.Address()
	}
	return d
}
