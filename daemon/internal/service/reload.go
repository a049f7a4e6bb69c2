package service

import (
	"context"
	"slices"
	"strings"

	"github.com/necorpia/necorpia/internal/host/config"
)

// restartKeys are the settings that a reload cannot change.
var restartKeys = []string{
	"interface", "ipv4", "group", "port", "state_dir", "control_socket", "control_group",
	"spool", "http", "retention", "postgres", "mqtt",
}

// An Update is a configuration that has been read, and is not yet in force.
type Update struct {
	Config *config.Common
	Keys   config.Keys
	// Apply puts the role's own settings in force. It runs on the event loop.
	Apply func() error
}

func (s *Service) reloadOnHangup(ctx context.Context, r Role) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-s.hangups:
		}
		if err := s.reload(ctx, r); err != nil {
			s.Log.Error().Err(err).Msg("the new configuration is refused; the old one stays")
		}
	}
}

// reload reads files beside the event loop, so that a slow disk stalls nothing.
func (s *Service) reload(ctx context.Context, r Role) error {
	update, err := r.Reload()
	if err != nil {
		return err
	}
	// A daemon that is stopping need not reload.
	_ = s.Call(ctx, func() {
		err = update.Apply()
		if err == nil {
			s.apply(update.Config, update.Keys)
		}
	})
	if err != nil {
		return err
	}
	s.Log.Info().Msg("reloaded")
	s.warnOfRestart(update.Config)
	return nil
}

// warnOfRestart names the settings that differ from those in force, and stay so.
func (s *Service) warnOfRestart(c *config.Common) {
	var pending []string
	for _, key := range s.initial.Changed(c) {
		if slices.Contains(restartKeys, key) {
			pending = append(pending, key)
		}
	}
	if len(pending) > 0 {
		s.Log.Warn().Msgf("a change of %s needs a restart", strings.Join(pending, ", "))
	}
}
