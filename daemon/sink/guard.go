package sink

import (
	"context"
	"errors"
	"time"

	"github.com/necorpia/necorpia/internal/sink/store"
)

// verifyEvery bounds how long the readings of a deleted log are only in an open file.
const verifyEvery = time.Second

// guardDatabase reports a database that is missing, damaged or read-only, even while
// no reading arrives. A commit under way reports for itself.
func (s *sink) guardDatabase(ctx context.Context) {
	database := s.storage.database
	var reopened int64
	every(ctx, verifyEvery, func() {
		fault := database.Verify(ctx)
		if count := database.Reopened(); count > reopened {
			reopened = count
			s.Log.Warn().Msg("another program removed or changed the database's files; it is whole, and was opened again")
		}
		_ = s.Call(ctx, func() {
			if errors.Is(fault, store.ErrMissing) || errors.Is(fault, store.ErrDamaged) {
				s.machine.WithdrawReceipts()
			}
			switch {
			case s.committing:
			case fault != nil:
				s.noteStoreError(fault.Error())
			default:
				s.noteStoreError("")
			}
		})
	})
}

// checkDatabase reads through a large database once. guardDatabase reports any damage.
func (s *sink) checkDatabase(ctx context.Context) {
	err := s.storage.database.CheckRest(ctx)
	if err != nil && ctx.Err() == nil && !errors.Is(err, store.ErrDamaged) {
		s.Log.Warn().Err(err).Msg("the database could not be checked")
	}
}
