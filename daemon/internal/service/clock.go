package service

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	mathrand "math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// Uptime is the protocol's clock. Unlike Go's monotonic clock it counts suspend,
// and it means the same to the next daemon in this boot.
func Uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // every kernel that Go runs on has it
	return time.Duration(now.Nano())
}

// BootID names this boot. Where the kernel does not tell, each start counts as
// a new boot, which can only make a time uncertain, never wrong.
func BootID() uint64 {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return NewRandom().Uint64()
	}
	sum := sha256.Sum256(id)
	return binary.BigEndian.Uint64(sum[:])
}

// NewRandom returns a generator fit for nonces and ids, different at each start.
func NewRandom() *mathrand.Rand {
	var seed [32]byte
	rand.Read(seed[:])
	return mathrand.New(mathrand.NewChaCha8(seed))
}
