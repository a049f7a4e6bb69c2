// Package keyfile makes, writes and reads the two kinds of key file. They are
// text, so that they survive being pasted:
//
//	# comment
//	necorpia-network-key-v1
//	<the key and four check bytes, in hexadecimal>
//
// A network key is the 32-byte secret and then the sink's Ed25519 public key; a
// sink key (necorpia-sink-key-v1) is the 32-byte Ed25519 seed. The check bytes
// are the start of the key's SHA-256. No error quotes a file's content.
package keyfile

import (
	"bytes"
	"crypto/ed25519"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"os"
	"slices"
	"strings"
	"unicode"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/internal/text/textfile"
	"github.com/necorpia/necorpia/wire"
)

// Mode is the permission that key files are made with.
const Mode = 0o600

const (
	formatVersion = "1"
	checkBytes    = 4
	lineBytes     = 36
	maxFileBytes  = 16 << 10
	secretBytes   = len(wire.Key{}.Secret)
)

type kind struct {
	name    string
	size    int
	comment string
}

var (
	network = kind{
		name:    "network",
		size:    secretBytes + ed25519.PublicKeySize,
		comment: "NeCoRPIA network key: for every node and sink. Keep it secret.",
	}
	signing = kind{
		name:    "sink",
		size:    ed25519.SeedSize,
		comment: "NeCoRPIA sink key: for sinks only. Never copy it to a node.",
	}

	label = lazyregexp.New(`necorpia-(network|sink)-key-v(\d{1,4})\b`)
)

// NewSigning returns a fresh key for sinks to sign with.
func NewSigning() ed25519.PrivateKey {
	seed := make([]byte, ed25519.SeedSize)
	rand.Read(seed)
	return ed25519.NewKeyFromSeed(seed)
}

// NewNetwork returns a fresh network key for the sinks that hold signer.
func NewNetwork(signer ed25519.PrivateKey) wire.Key {
	key := wire.Key{Sink: signer.Public().(ed25519.PublicKey)}
	rand.Read(key.Secret[:])
	return key
}

// FormatNetwork returns the content of a network key's file.
func FormatNetwork(key wire.Key) []byte {
	return network.format(slices.Concat(key.Secret[:], key.Sink))
}

// FormatSigning returns the content of a sink key's file.
func FormatSigning(key ed25519.PrivateKey) []byte {
	return signing.format(key.Seed())
}

// ReadNetwork reads a network key.
func ReadNetwork(path string) (wire.Key, error) {
	data, err := network.read(path)
	if err != nil {
		return wire.Key{}, err
	}
	return wire.Key{Secret: [secretBytes]byte(data), Sink: data[secretBytes:]}, nil
}

// ReadSigning reads a sink key.
func ReadSigning(path string) (ed25519.PrivateKey, error) {
	seed, err := signing.read(path)
	if err != nil {
		return nil, err
	}
	return ed25519.NewKeyFromSeed(seed), nil
}

// Fingerprint returns a short name for the key that is safe to show, so that
// people can tell whether two machines hold the same one.
func Fingerprint(key wire.Key) string {
	sum := sha256.Sum256(slices.Concat([]byte("necorpia fingerprint"), key.Secret[:], key.Sink))
	return hex.EncodeToString(sum[:4])
}

// Exposed reports whether every user of the machine may read or write the file.
func Exposed(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().Perm()&0o006 != 0
}

func (k kind) format(key []byte) []byte {
	text := fmt.Appendf(nil, "# %s\nnecorpia-%s-key-v%s\n", k.comment, k.name, formatVersion)
	for line := range slices.Chunk(slices.Concat(key, check(key)), lineBytes) {
		text = fmt.Appendf(text, "%x\n", line)
	}
	return text
}

func (k kind) read(path string) ([]byte, error) {
	text, err := textfile.ReadFile(path, maxFileBytes)
	if err != nil {
		return nil, err
	}
	key, err := k.parse(text)
	if err != nil {
		return nil, fmt.Errorf("%s %w", path, err)
	}
	return key, nil
}

func (k kind) parse(text string) ([]byte, error) {
	var content strings.Builder
	for line := range strings.Lines(strings.ToLower(text)) {
		line, _, _ = strings.Cut(line, "#")
		content.WriteString(line + "\n")
	}
	found := label.FindStringSubmatch(content.String())
	switch {
	case found == nil:
		return nil, fmt.Errorf("is not a NeCoRPIA key file; use the %s.key that `necorpia-sink init` made", k.name)
	case found[1] != k.name:
		return nil, fmt.Errorf("holds a %s key where a %s key is needed; use %[2]s.key", found[1], k.name)
	case found[2] != formatVersion:
		return nil, fmt.Errorf("is a key file of version %s and this program reads version %s; upgrade the program",
			found[2], formatVersion)
	}
	_, digits, _ := strings.Cut(content.String(), found[0])
	data, err := hex.DecodeString(strings.Join(strings.FieldsFunc(digits, isBlank), ""))
	if err != nil || len(data) != k.size+checkBytes || !bytes.Equal(data[k.size:], check(data[:k.size])) {
		return nil, fmt.Errorf("is damaged or cut short; copy %s.key again", k.name)
	}
	return data[:k.size:k.size], nil
}

// isBlank includes the zero-width characters that pasting leaves behind.
func isBlank(r rune) bool {
	return unicode.IsSpace(r) || unicode.Is(unicode.Cf, r)
}

func check(key []byte) []byte {
	sum := sha256.Sum256(key)
	return sum[:checkBytes]
}
