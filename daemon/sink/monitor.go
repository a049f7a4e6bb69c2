package sink

import (
	"context"

	"github.com/necorpia/necorpia/daemon/internal/service"
	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/internal/sink/monitor"
	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
)

func (s *sink) openMonitor(ctx context.Context, c *sinkconfig.Config) error {
	site, err := monitor.Prepare(c)
	if err != nil {
		return err
	}
	s.monitor = monitor.Open(ctx, s.storage.database, site, s.Log)
	return nil
}

func (s *sink) runMonitor(ctx context.Context) { s.monitor.Run(ctx, s.pulse) }

// pulse asks nothing of the database, so that it answers when the disk does not.
func (s *sink) pulse(ctx context.Context) (monitor.Pulse, error) {
	var p monitor.Pulse
	err := s.Call(ctx, func() {
		p.Uptime = service.Uptime()
		p.Now = s.clock.Wall(p.Uptime) // the time by which readings are dated
		p.ClockInDoubt = s.clock.Run.Doubt == dating.Doubted
		p.Mesh = s.machine.Status(p.Uptime)
		p.LinkProblem = s.Describe().Link.Problem
		p.StoreError = s.storeError
	})
	return p, err
}
