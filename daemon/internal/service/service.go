package service

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"sync"
	"syscall"
	"time"

	systemd "github.com/coreos/go-systemd/v22/daemon"
	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/host/config"
	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/host/disk"
	"github.com/necorpia/necorpia/internal/host/httpserve"
	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/host/logging"
	"github.com/necorpia/necorpia/internal/host/version"
)

// A Service is what both daemons have around their state machine.
type Service struct {
	loop
	started time.Duration
	initial *config.Common // the configuration at the start
	keys    []string       // fingerprints; only the event loop touches them
	hangups chan os.Signal
	control *control.Server
	http    *httpserve.Server
	closers []func() error
}

// Open takes the state folder. After any error here or later, call Close.
func (s *Service) Open(c *config.Common, keys config.Keys) error {
	s.loop = loop{Log: logging.New(), inbox: newInbox(), calls: make(chan func())}
	s.started = Uptime()
	s.initial = c
	s.hangups = make(chan os.Signal, 1)
	signal.Notify(s.hangups, syscall.SIGHUP)
	s.apply(c, keys)
	lock, err := disk.Lock(c.StateDir)
	if err != nil {
		return c.Fault("state_dir", "%w", err)
	}
	s.Own(lock.Close)
	return nil
}

// apply puts in force the shared settings that a reload can change.
func (s *Service) apply(c *config.Common, keys config.Keys) {
	zerolog.SetGlobalLevel(c.LogLevel)
	s.keys = keys.Fingerprints()
	for _, warning := range keys.Warnings {
		s.Log.Warn().Msg(warning)
	}
}

// Listen opens the link, the HTTP port and the control socket.
func (s *Service) Listen(ctx context.Context) error {
	c := s.initial
	conn, err := link.Open(c.Link, s.Log)
	if err != nil {
		return c.Fault("interface", "%w", err)
	}
	s.conn = conn
	s.Own(conn.Close)
	if err := s.listenHTTP(c.HTTP); err != nil {
		return c.Fault("http", "%w", err)
	}
	s.control, err = control.Listen(ctx, c.ControlSocket, c.ControlGroup)
	if err != nil {
		return c.Fault("control_socket", "%w", err)
	}
	return nil
}

// listenHTTP fails only for an address that the user chose.
func (s *Service) listenHTTP(c config.HTTP) error {
	if c.Listen == "" {
		return nil
	}
	server, err := httpserve.Listen(c)
	if err != nil && c.Optional {
		s.Log.Warn().Err(err).Msg("running without the page")
		return nil
	}
	if err != nil {
		return err
	}
	s.http = server
	s.Own(server.Close)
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
	// HTTP answers on the port until its context ends. It runs only if there is a port.
	HTTP func(context.Context, *httpserve.Server)
	// Reload reads the configuration again, and changes nothing yet.
	Reload func() (Update, error)
	// Workers run beside the event loop, and return when their context ends.
	Workers []func(context.Context)
}

// Serve runs until ctx ends, and then waits for all that it started.
func (s *Service) Serve(ctx context.Context, r Role) {
	var running sync.WaitGroup
	go s.inbox.fill(s.conn) // it ends when Close closes the link
	running.Go(func() { s.control.Serve(ctx, r.Control) })
	running.Go(func() { s.reloadOnHangup(ctx, r) })
	running.Go(func() { s.announceLink(ctx) })
	if s.http != nil {
		running.Go(func() { r.HTTP(ctx, s.http) })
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

// Describe returns the part of a status that both daemons share. It must run on the loop.
func (s *Service) Describe() control.Daemon {
	d := control.Daemon{
		Version: version.String(),
		Uptime:  (Uptime() - s.started).Seconds(),
		Keys:    s.keys,
		Link:    s.linkState(),
		Overrun: s.inbox.overrun.Load(),
	}
	if s.http != nil {
		d.HTTP = s.http.Address()
	}
	return d
}
