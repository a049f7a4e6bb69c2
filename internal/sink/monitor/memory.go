package monitor

import (
	"context"
	"time"

	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/sink/notify"
	"github.com/necorpia/necorpia/internal/sink/roster"
	"github.com/necorpia/necorpia/internal/sink/store"
)

// The topics of the monitor's memos in the database. There is a machine for each
// name, and one progress.
const (
	machineTopic  = "machine"
	progressTopic = "progress"
)

const (
	// saveEvery spares an SD card. A crash loses only the reports of that long,
	// since readings are heard again from the database.
	saveEvery = time.Minute
	// maxSeeds bounds the sensors that are taken from a database with no memos.
	maxSeeds = 20_000
)

// progress is saved in one transaction with the machines, so that after a crash
// the same readings meet the same state. Its fields may only be added to.
type progress struct {
	Seq        int64             `json:"seq"`
	Listened   time.Duration     `json:"listened"`
	Conditions []alert.Condition `json:"conditions"`
	Letters    []notify.Letter   `json:"letters"`
}

type saving struct {
	urgent bool          // something has changed that must not wait
	due    time.Duration // the uptime from which other changes are saved
	failed bool
}

func (m *Monitor) load(ctx context.Context, s *Settings) error {
	machines, err := store.LoadMemos[roster.Machine](ctx, m.database, machineTopic)
	if err != nil {
		return err
	}
	saved, err := store.LoadMemos[progress](ctx, m.database, progressTopic)
	if err != nil {
		return err
	}
	if p := saved[""]; p != nil {
		m.resume(s, *p, machines)
		return nil
	}
	return m.seed(ctx, s)
}

// seed learns the nodes from their readings, in a database that is new or was migrated.
func (m *Monitor) seed(ctx context.Context, s *Settings) error {
	seq, err := m.database.SummarizedSeq(ctx)
	if err != nil {
		return err
	}
	latest, err := m.database.Latest(ctx, maxSeeds)
	if err != nil {
		return err
	}
	m.resume(s, progress{Seq: seq}, nil)
	m.roster.Seed(latest)
	return nil
}

func (m *Monitor) resume(s *Settings, p progress, machines map[string]*roster.Machine) {
	m.seq = p.Seq
	m.roster = roster.New(s.config, machines, p.Listened)
	m.alerts = alert.New(p.Conditions)
	m.outbox = notify.New(s.channels, p.Letters, m.log)
}

func (m *Monitor) saveIsDue(uptime time.Duration) bool {
	if m.saving.urgent {
		return true
	}
	if uptime < m.saving.due {
		return false
	}
	m.saving.due = uptime + saveEvery
	changed, _ := m.roster.Changes()
	return len(changed) > 0 || m.saving.failed
}

// save writes the monitor's state, with letters that are about to be posted.
func (m *Monitor) save(ctx context.Context, letters []notify.Letter) {
	machines, listened := m.roster.Changes()
	waiting, _ := m.outbox.Waiting()
	p := progress{Seq: m.seq, Listened: listened, Conditions: m.alerts.Conditions(), Letters: append(waiting, letters...)}
	memos := []store.Memo{{Topic: progressTopic, Content: p}}
	for name, machine := range machines {
		memo := store.Memo{Topic: machineTopic, Name: name}
		if machine != nil {
			memo.Content = machine
		}
		memos = append(memos, memo)
	}
	err := m.database.SaveMemos(ctx, memos)
	if err == nil {
		m.roster.Saved()
	} else if !m.saving.failed {
		m.log.Warn().Err(err).Msg("cannot save the state of nodes and alerts; a restart now may repeat a notice")
	}
	m.saving.failed = err != nil
	m.saving.urgent = false
}
