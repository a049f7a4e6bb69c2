package timing

import "time"

// A Bucket is a token bucket that may go into debt by one use.
// The zero Bucket is empty and out of debt.
type Bucket struct {
	level    float64
	filledAt time.Duration
}

// ReadyAt fills the bucket up to now, and returns when it is next out of debt.
// The rate is per second.
func (b *Bucket) ReadyAt(now time.Duration, rate, capacity float64) time.Duration {
	b.level = min(b.level+rate*(now-b.filledAt).Seconds(), capacity)
	b.filledAt = now
	if b.level >= 0 {
		return now
	}
	// The extra millisecond keeps rounding from leaving a trace of the debt.
	return now + Scale(time.Second, -b.level/rate) + time.Millisecond
}

// Spend takes an amount out.
func (b *Bucket) Spend(amount float64) {
	b.level -= amount
}
