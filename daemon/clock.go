package daemon

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/binary"
	mathrand "math/rand/v2"
	"os"
	"time"

	"golang.org/x/sys/unix"
)

// uptime is the protocol's clock. Unlike Go's monotonic clock it counts suspend,
// and it means the same to the next daemon in this boot.
func uptime() time.Duration {
	var now unix.Timespec
	_ = unix.ClockGettime(unix.CLOCK_BOOTTIME, &now) // every kernel that Go runs on has it
	return time.Duration(now.Nano())
}

// bootID names this boot. Where the kernel does not tell, each start counts as
// a new boot, which can only make a time uncertain, never wrong.
func bootID() uint64 {
	id, err := os.ReadFile("/proc/sys/kernel/random/boot_id")
	if err != nil {
		return newRandom().Uint64()
	}
	sum := sha256.Sum256(id)
	return binary.BigEndian.Uint64(sum[:])
}

// newRandom returns a generator fit for nonces and ids, different at each start.
func newRandom() *mathrand.Rand {
	var seed [32]byte
	rand.Read(seed[:])
	return mathrand.New(mathrand.NewChaCha8(seed))
}
