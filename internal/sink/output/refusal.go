package output

import (
	"context"
	"errors"

	"github.com/necorpia/necorpia/internal/sink/store"
)

const (
	// hangUpsToSuspect is how many connections in a row must end on one reading
	// before that counts as its refusal, and not as a bad network.
	hangUpsToSuspect = 3
	// maxWitnesses is how many later readings are tried on one connection.
	maxWitnesses = 8
	// maxRemembered bounds each of a judge's sets. A full one is emptied, which costs
	// another trial, or a reading that is sent twice.
	maxRemembered = 1000
)

// A refusal is an error that one reading may have caused.
type refusal struct {
	cause error
	// final means that the reading itself is at fault, beyond doubt.
	final bool
	// kind is the same for readings that would be refused for the same reason.
	kind string
	// hungUp means that the connection is gone.
	hungUp bool
}

func (r *refusal) Error() string { return r.cause.Error() }

// A judge tells a reading that can never be taken from a server that takes nothing
// at present, as with a wrong ACL. The first must be passed, or it would block all
// later ones. The second must be waited for, or everything would be passed.
//
// So a refused reading is passed only if the server takes a later one, the witness,
// and then refuses it again. A judge outlives connections.
type judge struct {
	// The reading on trial.
	seq       int64
	hangUps   int
	suspected bool     // it has been refused, and needs a witness
	witnessed bool     // one was taken since
	triedUpTo int64    // no reading up to this one will do as a witness
	hungUpOn  int64    // the last witness on which the connection ended
	stated    *refusal // its last refusal that came with a reason

	hopeless  map[string]bool // the kinds of refusal that ended in passing
	sentAhead map[int64]bool  // the witnesses that the cursor has yet to reach
}

func newJudge() *judge {
	return &judge{hopeless: make(map[string]bool), sentAhead: make(map[int64]bool)}
}

func remember[K comparable](set map[K]bool, key K) {
	if len(set) >= maxRemembered {
		clear(set)
	}
	set[key] = true
}

// passes takes a refusal of the reading seq, and reports whether to give that up.
func (j *judge) passes(seq int64, r *refusal) bool {
	if seq != j.seq {
		*j = judge{seq: seq, triedUpTo: seq, hopeless: j.hopeless, sentAhead: j.sentAhead}
	}
	if r.final || j.hopeless[r.kind] {
		return true
	}
	if j.witnessed {
		remember(j.hopeless, r.kind)
		return true
	}
	if r.hungUp {
		j.hangUps++
	} else {
		j.stated = r
	}
	j.suspected = j.stated != nil || j.hangUps >= hangUpsToSuspect
	return false
}

// explain prefers a stated reason to a bare hang-up. Some brokers state one and then
// hang up, which hits whatever is sent next.
func (j *judge) explain(seq int64, err error) error {
	if refused, isRefusal := errors.AsType[*refusal](err); isRefusal && refused.hungUp && seq == j.seq && j.stated != nil {
		return j.stated
	}
	return err
}

// needsWitness reports whether the reading seq should wait for findWitness.
func (j *judge) needsWitness(seq int64) bool { return seq == j.seq && j.suspected && !j.witnessed }

// disconnected forgets a witness, which speaks only for its own connection.
func (j *judge) disconnected() { j.witnessed = false }

// findWitness delivers later readings until one is taken, or none is left to try.
func (j *judge) findWitness(ctx context.Context, s *store.Store, conn connection, refused store.Record) error {
	for tries := 0; ; {
		page, err := s.After(ctx, j.triedUpTo, batchSize)
		if err != nil || len(page) == 0 {
			return err
		}
		for _, other := range page {
			if tries == maxWitnesses {
				return nil
			}
			if !conn.canWitness(refused, other) {
				j.triedUpTo = other.Seq
				continue
			}
			tries++
			if err := j.tryWitness(ctx, conn, other); err != nil || j.witnessed {
				return err
			}
		}
	}
}

// tryWitness returns an error only if the connection is no longer fit for use.
func (j *judge) tryWitness(ctx context.Context, conn connection, witness store.Record) error {
	_, err := conn.deliver(ctx, []store.Record{witness})
	if err == nil {
		j.witnessed = true
		remember(j.sentAhead, witness.Seq)
		return nil
	}
	refused, isRefusal := errors.AsType[*refusal](err)
	if !isRefusal {
		return err
	}
	if !refused.hungUp {
		j.triedUpTo = witness.Seq
		return nil
	}
	// The first hang-up may have been meant for the message before.
	if j.hungUpOn == witness.Seq {
		j.triedUpTo = witness.Seq
	}
	j.hungUpOn = witness.Seq
	return j.explain(j.seq, err)
}
