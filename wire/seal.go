package wire

import (
	"crypto/cipher"
	"encoding/binary"
	"errors"

	"golang.org/x/crypto/chacha20poly1305"
)

// A datagram:
//
//	+------+---------+--------+---------+-----------------+-----+
//	| "NC" | version | sender | counter | sealed sections | tag |
//	+------+---------+--------+---------+-----------------+-----+
//	   2        1        8         4                         16
//
// The sender and the counter are the nonce.
const (
	magic       = "NC"
	version     = 1
	nonceStart  = len(magic) + 1
	sealedStart = nonceStart + chacha20poly1305.NonceSize
	sealBytes   = sealedStart + chacha20poly1305.Overhead

	// MaxBody is the most bytes that one datagram can seal.
	MaxBody = MaxDatagram - sealBytes
)

// Why a datagram does not open.
var (
	ErrForeign      = errors.New("not a NeCoRPIA datagram")
	ErrNewerVersion = errors.New("a datagram of a newer version")
	ErrWrongKey     = errors.New("sealed with another key, or altered")
)

// An Origin is a datagram's nonce, and so must never be used twice. A station
// draws its Sender at random at each start, and counts its datagrams.
type Origin struct {
	Sender  uint64
	Counter uint32
}

// A Sealer seals with the first of its keys and opens with any.
type Sealer struct {
	ciphers []cipher.AEAD
	opened  []byte
}

// NewSealer returns a Sealer, which is not safe for concurrent use.
func NewSealer(keys []Key) (*Sealer, error) {
	if len(keys) == 0 {
		return nil, errors.New("no network key is given")
	}
	s := &Sealer{opened: make([]byte, 0, MaxBody)}
	for _, key := range keys {
		if err := key.validate(); err != nil {
			return nil, err
		}
		aead, err := chacha20poly1305.New(key.Secret[:])
		if err != nil {
			return nil, err
		}
		s.ciphers = append(s.ciphers, aead)
	}
	return s, nil
}

// Seal returns a new datagram with that body.
func (s *Sealer) Seal(origin Origin, body []byte) []byte {
	var front [sealedStart]byte
	copy(front[:], magic)
	front[len(magic)] = version
	binary.BigEndian.PutUint64(front[nonceStart:], origin.Sender)
	binary.BigEndian.PutUint32(front[nonceStart+8:], origin.Counter)
	datagram := append(make([]byte, 0, sealBytes+len(body)), front[:]...)
	return s.ciphers[0].Seal(datagram, front[nonceStart:], body, front[:nonceStart])
}

// Open returns a datagram's body, which lasts until the next Open.
func (s *Sealer) Open(datagram []byte) (Origin, []byte, error) {
	switch {
	case len(datagram) < nonceStart || string(datagram[:len(magic)]) != magic:
		return Origin{}, nil, ErrForeign
	case datagram[len(magic)] > version:
		return Origin{}, nil, ErrNewerVersion
	case datagram[len(magic)] == 0 || len(datagram) < sealBytes || len(datagram) > MaxDatagram:
		return Origin{}, nil, ErrForeign
	}
	nonce := datagram[nonceStart:sealedStart]
	for _, aead := range s.ciphers {
		body, err := aead.Open(s.opened[:0], nonce, datagram[sealedStart:], datagram[:nonceStart])
		if err == nil {
			origin := Origin{Sender: binary.BigEndian.Uint64(nonce), Counter: binary.BigEndian.Uint32(nonce[8:])}
			return origin, body, nil
		}
	}
	return Origin{}, nil, ErrWrongKey
}
