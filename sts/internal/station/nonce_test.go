package station

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/necorpia/necorpia/wire"
)

// This test sets the counter itself, since it would take years to count that far.
func TestIdentityChangesBeforeTheCounterWraps(t *testing.T) {
	s, err := New(rand.New(rand.NewPCG(1, 1)))
	if err != nil {
		t.Fatal(err)
	}
	key := wire.Key{Secret: [32]byte{1}, Sink: make([]byte, 32)}
	if err := s.Configure([]wire.Key{key}, 1); err != nil {
		t.Fatal(err)
	}
	s.origin.Counter = math.MaxUint32
	spent := s.Sender()

	s.Begin(0, nil)
	counter, _ := s.Finish()
	if s.Sender() == spent || counter != 1 {
		t.Errorf("got sender %x and counter %d, want another sender than %x and counter 1", s.Sender(), counter, spent)
	}
}
