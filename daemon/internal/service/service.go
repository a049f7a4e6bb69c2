package service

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

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/logging"
	"github.com/necorpia/necorpia/internal/host/version"
)

// restartKeys are the settings that a reload cannot change.
var restartKeys = []string{
	"interface", "ipv4", "group", "port", "state_dir", "control_socket", "control_group",
	"spool", "http", "retention", "postgres", "mqtt",
}

// A Service is what both daemons have around their state machine.
type Service struct {
	loop
	started time.Duration
	first   *config.Common // as at the start
	keys    []string       // fingerprints; the loop's
	hangups chan os.Signal
	control *control.Server
	http    *httpserve.Server
	closers []func() error
}

// Open takes the state folder. After any error here or later, call Close.
func (s *Service) Open(c *config.Common, keys config.Keys) error {
	s.loop = loop{Log: logging.New(), inbox: newInbox(), calls: make(chan func())}
	s.started, s.first, s.hangups = Uptime(), c, make(chan os.Signal, 1)
	signal.Notify(s.hangups, syscall.SIGHUP)
	s.apply(c, keys)
	lock, err := lockState(c.StateDir)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	s.Own(lock.Close)
	return nil
}

func (s *Service) apply(c *config.Common, keys config.Keys) {
	zerolog.SetGlobalLevel(c.LogLevel)
	s.keys = keys.Fingerprints()
	for _, warning := range keys.Warnings {
		s.Log.Warn().Msg(warning)
	}
}

// Listen opens the link, the HTTP port and the control socket.
func (s *Service) Listen(ctx context.Context) (err error) {
	c := s.first
	if s.conn, err = link.Open(c.Link, s.Log); err != nil {
		return c.Fault("interface", "%w", err)
	}
	s.Own(s.conn.Close)
	if c.HTTP.Listen != "" {
		switch s.http, err = httpserve.Listen(c.HTTP); {
		case err == nil:
			s.Own(s.http.Close)
		case c.HTTP.Optional:
			s.Log.Warn().Err(err).Msg("running without the page")
		default:
			return c.Fault("http", "%w", err)
		}
	}
	if s.control, err = control.Listen(ctx, c.ControlSocket, c.ControlGroup); err != nil {
		return c.Fault("control_socket", "%w", err)
	}
	return nil
}

// Own has Close call closer, before those that came earlier.
func (s *Service) Own(closer func() error) { s.closers = append(s.closers, closer) }

// Close gives up all that the service holds.
func (s *Service) Close() {
	signal.Stop(s.hangups)
	for _, closer := range slices.Backward(s.closers) {
		_ = closer() // all that was accepted is on disk already
	}
}

// A Role is what makes a service a node or a sink.
type Role struct {
	Machine Machine
	Control control.Handler
	HTTP    http.Handler
	// Reload reads the configuration again, and returns what applies it on the loop.
	Reload  func() (*config.Common, config.Keys, func() error, error)
	Workers []func(context.Context)
}

// Serve runs until ctx ends, and then waits for all that it started.
func (s *Service) Serve(ctx context.Context, r Role) {
	var running sync.WaitGroup
	go s.inbox.fill(s.conn)
	running.Go(func() { s.control.Serve(ctx, r.Control) })
	running.Go(func() { s.reloadOnHangup(ctx, r) })
	if s.http != nil {
		running.Go(func() { s.http.Serve(ctx, r.HTTP) })
		s.Log.Info().Msgf("serving http://%s/", s.http.Address())
	}
	for _, worker := range r.Workers {
		running.Go(func() { worker(ctx) })
	}
	s.Log.Info().Str("version", version.String()).Str("key", s.keys[0]).Msg("started")
	notify(s.Log, systemd.SdNotifyReady)
	s.run(ctx, r.Machine)
	notify(s.Log, systemd.SdNotifyStopping)
	running.Wait()
	s.Log.Info().Msg("stopped")
}

func (s *Service) reloadOnHangup(ctx context.Context, r Role) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.hangups:
		}
		c, keys, change, err := r.Reload()
		if err == nil {
			_ = s.Call(ctx, func() { // a daemon that is stopping need not reload
				if err = change(); err == nil {
					s.apply(c, keys)
				}
			})
		}
		if err != nil {
			s.Log.Error().Err(err).Msg("the new configuration is refused; the old one stays")
			continue
		}
		s.Log.Info().Msg("reloaded")
		if stuck := slices.DeleteFunc(s.first.Changed(c), func(key string) bool { return !slices.Contains(restartKeys, key) }); len(stuck) > 0 {
			s.Log.Warn().Msgf("a change of %s needs a restart", strings.Join(stuck, ", "))
		}
	}
}

// Describe returns the part of a status that both daemons share. It must run on the loop.
func (s *Service) Describe() control.Daemon {
	d := control.Daemon{
		Version: version.String(), Uptime: (Uptime() - s.started).Seconds(), Keys: s.keys,
		Link: s.conn.State(), Overrun: s.inbox.overrun.Load(),
	}
	if s.http != nil {
		d.HTTP = s.http.Address()
	}
	return d
}
