package wire

import "crypto/ed25519"

// A Key is what every member of a network holds.
type Key struct {
	// Secret seals datagrams.
	Secret [32]byte
	// Sink verifies control headers. Only sinks hold its private half.
	Sink ed25519.PublicKey
}
