package config

import (
	"crypto/ed25519"
	"errors"
	"fmt"
	"io/fs"

	"github.com/necorpia/necorpia/internal/host/keyfile"
	"github.com/necorpia/necorpia/wire"
)

// Keys is the content of the key files that a configuration names.
type Keys struct {
	Network  []wire.Key         // key_file, then accept_key_files
	Signing  ed25519.PrivateKey // a sink's only
	Warnings []string           // about files that other users can read
}

// Fingerprints returns the network keys' names that are safe to show.
func (k Keys) Fingerprints() []string {
	var names []string
	for _, key := range k.Network {
		names = append(names, keyfile.Fingerprint(key))
	}
	return names
}

// WithKeys takes what LoadNode or LoadSink returns, and reads its keys too.
func WithKeys[C interface{ ReadKeys() (Keys, error) }](c C, err error) (C, Keys, error) {
	if err != nil {
		return c, Keys{}, err
	}
	keys, err := c.ReadKeys()
	return c, keys, err
}

// ReadKeys reads the network keys.
func (c *Common) ReadKeys() (Keys, error) {
	var keys Keys
	setting := "key_file"
	for _, path := range append([]string{c.KeyFile}, c.AcceptKeyFiles...) {
		key, err := keyfile.ReadNetwork(path)
		if err != nil {
			return Keys{}, c.keyFault(setting, err)
		}
		keys.Network = append(keys.Network, key)
		keys.warnIfExposed(path)
		setting = "accept_key_files"
	}
	return keys, nil
}

// ReadKeys reads the network keys and the sink key that belongs to them.
func (s *Sink) ReadKeys() (Keys, error) {
	keys, err := s.Common.ReadKeys()
	if err != nil {
		return Keys{}, err
	}
	if keys.Signing, err = keyfile.ReadSigning(s.SigningKeyFile); err != nil {
		return Keys{}, s.keyFault("signing_key_file", err)
	}
	if !keys.Network[0].Sink.Equal(keys.Signing.Public()) {
		return Keys{}, s.Fault("signing_key_file", "%s does not belong to %s, so nodes would ignore this sink; use two files from the same `necorpia-sink init`",
			s.SigningKeyFile, s.KeyFile)
	}
	keys.warnIfExposed(s.SigningKeyFile)
	return keys, nil
}

func (k *Keys) warnIfExposed(path string) {
	if keyfile.Exposed(path) {
		k.Warnings = append(k.Warnings, fmt.Sprintf("%s is open to every user of this machine; run chmod 600 on it", path))
	}
}

func (c *Common) keyFault(setting string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return c.Fault(setting, "%w; copy the key there (`necorpia-sink init` makes a network's keys)", err)
	case errors.Is(err, fs.ErrPermission):
		return c.Fault(setting, "%w; run this as the key's owner, or give the key to the daemon's user with chown", err)
	default:
		return c.Fault(setting, "%w", err)
	}
}
