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

// ReadKeys reads the network keys.
func (c *Common) ReadKeys() (Keys, error) {
	var keys Keys
	if err := keys.addNetwork(c.KeyFile); err != nil {
		return Keys{}, c.KeyFault("key_file", err)
	}
	for _, path := range c.AcceptKeyFiles {
		if err := keys.addNetwork(path); err != nil {
			return Keys{}, c.KeyFault("accept_key_files", err)
		}
	}
	return keys, nil
}

func (k *Keys) addNetwork(path string) error {
	key, err := keyfile.ReadNetwork(path)
	if err != nil {
		return err
	}
	k.Network = append(k.Network, key)
	k.WarnIfExposed(path)
	return nil
}

// WarnIfExposed adds a warning if other users can read the key file.
func (k *Keys) WarnIfExposed(path string) {
	if keyfile.Exposed(path) {
		k.Warnings = append(k.Warnings, fmt.Sprintf("%s is open to every user of this machine; run chmod 600 on it", path))
	}
}

// KeyFault blames a setting for a key file that could not be read, and adds the remedy.
func (c *Common) KeyFault(setting string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return c.Fault(setting, "%w; copy the key there (`necorpia-sink init` makes a network's keys)", err)
	case errors.Is(err, fs.ErrPermission):
		return c.Fault(setting, "%w; run this with sudo, or give the key to the user who runs the daemon", err)
	default:
		return c.Fault(setting, "%w", err)
	}
}
