package output

import (
	"context"
	"errors"
	"math/rand/v2"
	"testing"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/store"
	"github.com/necorpia/necorpia/internal/sink/store/storetest"
	"github.com/necorpia/necorpia/internal/test/need"
)

// A scripted server answers for each reading as its function says.
type scripted struct {
	answer func(store.Record) error
	taken  map[int64]int
}

func (s *scripted) deliver(_ context.Context, records []store.Record) (int, error) {
	for i, r := range records {
		if err := s.answer(r); err != nil {
			return i, err
		}
		s.taken[r.Seq]++
	}
	return len(records), nil
}

func (*scripted) canWitness(refused, other store.Record) bool { return refused.Node != other.Node }
func (*scripted) tend(context.Context) (finding, error)       { return finding{}, nil }
func (*scripted) close()                                      {}

// connect gives an output that many connections, with no pause between, and returns its cursor.
func (s *scripted) connect(t *testing.T, o *Output, db *store.Store, times int) store.Cursor {
	current := session{Output: o, store: db, log: zerolog.Nop(), conn: s}
	need.NoError(t, current.readCursor(t.Context()))
	for range times {
		records, err := db.After(t.Context(), current.cursor.Seq, batchSize)
		need.NoError(t, err)
		_ = current.deliver(t.Context(), records)
		o.judge.disconnected()
	}
	need.NoError(t, current.saveCursor(t.Context()))
	return current.cursor
}

func TestAWitnessIsFoundBehindABacklogOfRefusedReadings(t *testing.T) {
	db := storetest.Open(t, storetest.Mesh{Nodes: 1, Start: storetest.Start}.Readings(0, 3*batchSize)...)
	server := &scripted{taken: make(map[int64]int), answer: func(r store.Record) error {
		if r.Node == "node-0" {
			return &refusal{cause: errors.New("denied"), kind: r.Node}
		}
		return nil
	}}
	o := newOutput("test", "here")
	if cursor := server.connect(t, o, db, 5); cursor.Seq != 0 {
		t.Fatalf("with no witness the cursor is %+v", cursor)
	}
	storetest.Insert(t, db, storetest.Reading(storetest.Start, "other", "", "x", 1.0))
	cursor := server.connect(t, o, db, 5)
	if cursor.Seq != 3*batchSize+1 || cursor.Skipped != 3*batchSize || server.taken[cursor.Seq] != 1 {
		t.Errorf("%+v, taken: %v", cursor, server.taken)
	}
}

func TestABadNetworkIsNoRefusal(t *testing.T) {
	const count = 400
	db := storetest.Open(t, workload.Readings(0, count)...)
	random := rand.New(rand.NewPCG(1, 1))
	sent := 0
	for name, cuts := range map[string]func() bool{
		"every second message": func() bool { sent++; return sent%2 == 0 },
		"one in twenty":        func() bool { return random.IntN(20) == 0 },
		"in long runs":         func() bool { sent++; return sent%500 < 150 },
	} {
		server := &scripted{taken: make(map[int64]int), answer: func(r store.Record) error {
			if cuts() {
				return &refusal{cause: errors.New("closed"), kind: r.Node, hungUp: true}
			}
			return nil
		}}
		o := newOutput(name, "here")
		if cursor := server.connect(t, o, db, 2*count); cursor.Seq != count || cursor.Skipped != 0 || len(server.taken) != count {
			t.Errorf("%s: %+v, and %d taken", name, cursor, len(server.taken))
		}
	}
}
