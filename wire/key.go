package wire

import (
	"crypto/ed25519"
	"errors"
)

// A Key is what every member of a network holds.
type Key struct {
	// Secret seals datagrams.
	Secret [32]byte
	// Sink verifies control headers. Only sinks hold its private half.
	Sink ed25519.PublicKey
}

func (k Key) validate() error {
	if k.Secret == [32]byte{} || len(k.Sink) != ed25519.PublicKeySize {
		return errors.New("a network key needs a secret and a sink's public key")
	}
	return nil
}
