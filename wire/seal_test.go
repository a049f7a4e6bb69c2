package wire

import (
	"bytes"
	"crypto/ed25519"
	"errors"
	"slices"
	"testing"
)

var keys = []Key{{Secret: [32]byte{2}, Sink: make(ed25519.PublicKey, ed25519.PublicKeySize)}}

func TestOpenNamesWhyItFails(t *testing.T) {
	sealer, _ := NewSealer(keys)
	other, _ := NewSealer([]Key{{Secret: [32]byte{3}, Sink: keys[0].Sink}, keys[0]})
	datagram := sealer.Seal(Origin{1, 2}, []byte("a secret"))
	if origin, body, err := other.Open(datagram); origin != (Origin{1, 2}) || string(body) != "a secret" || bytes.Contains(datagram, body) {
		t.Errorf("%v, %q, %v", origin, body, err)
	}
	if _, _, err := sealer.Open(other.Seal(Origin{1, 2}, nil)); !errors.Is(err, ErrWrongKey) {
		t.Errorf("another key gives %v", err)
	}
	if _, _, err := sealer.Open(slices.Concat([]byte("NC\x00"), datagram[3:])); !errors.Is(err, ErrForeign) {
		t.Errorf("version 0 gives %v", err)
	}
	for i := range datagram {
		altered := slices.Clone(datagram)
		altered[i] ^= 4
		want := append([]error{ErrForeign, ErrForeign, ErrNewerVersion}, ErrWrongKey)[min(i, 3)]
		_, _, alteredErr := sealer.Open(altered)
		if _, _, cutErr := sealer.Open(datagram[:i]); !errors.Is(alteredErr, want) || cutErr == nil {
			t.Errorf("at byte %d, altering gives %v and cutting %v", i, alteredErr, cutErr)
		}
	}
}
