// Package notify delivers the notices of alerts by URL and by command, and tries
// each again until it is taken.
package notify

import (
	"context"
	"crypto/rand"
	"encoding/json"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rs/zerolog"

	"github.com/necorpia/necorpia/internal/sink/alert"
	"github.com/necorpia/necorpia/internal/text/printable"
)

const (
	// maxWaiting bounds the notices that wait for one channel. The oldest gives way.
	maxWaiting = 1000
	// A try that takes longer than tryTimeout has failed.
	tryTimeout = 30 * time.Second
	// stopGrace lets a try finish when the sink stops, so that a notice that has
	// just been taken is not sent again after the restart.
	stopGrace = 3 * time.Second
	// The pause before a notice is tried again doubles from firstPause to longestPause.
	firstPause   = time.Second
	longestPause = time.Minute
)

// A Letter is a notice on its way through one channel. Its JSON form is kept in the database.
type Letter struct {
	Channel string  `json:"channel"`
	Content Content `json:"content"`

	pause     time.Duration
	notBefore time.Time
	failure   string // why its last try failed
}

// Content is what a channel is given.
type Content struct {
	alert.Notice
	// ID is the same in each try, so that a receiver can tell a notice that it has had.
	ID string `json:"id"`
}

// An Outbox holds the notices that are not yet delivered. It is safe for concurrent use.
type Outbox struct {
	log       zerolog.Logger
	wake      map[string]chan struct{} // by channel
	delivered chan struct{}

	mu       sync.Mutex
	channels Channels
	letters  []*Letter // oldest first
}

// New returns an outbox that holds the letters left by an earlier run.
func New(channels Channels, left []Letter, log zerolog.Logger) *Outbox {
	o := &Outbox{
		log:       log,
		wake:      map[string]chan struct{}{urlChannel: make(chan struct{}, 1), commandChannel: make(chan struct{}, 1)},
		delivered: make(chan struct{}, 1),
	}
	for _, letter := range left {
		o.letters = append(o.letters, &letter)
	}
	o.Configure(channels)
	return o
}

// Configure replaces the channels. What waited for one that is gone is dropped,
// and the rest is tried at once.
func (o *Outbox) Configure(channels Channels) {
	o.mu.Lock()
	defer o.mu.Unlock()
	o.channels = channels
	o.letters = slices.DeleteFunc(o.letters, func(l *Letter) bool { return channels[l.Channel] == nil })
	for _, letter := range o.letters {
		letter.notBefore = time.Time{}
	}
	o.wakeAll()
}

// Address returns a letter for each notice and channel. The caller saves them
// before it posts them, so that none is delivered that a crash could raise again.
func (o *Outbox) Address(notices []alert.Notice) []Letter {
	o.mu.Lock()
	defer o.mu.Unlock()
	var letters []Letter
	for _, notice := range notices {
		content := Content{Notice: notice, ID: rand.Text()}
		for _, channel := range slices.Sorted(maps.Keys(o.channels)) {
			letters = append(letters, Letter{Channel: channel, Content: content})
		}
	}
	return letters
}

// Post queues letters for delivery.
func (o *Outbox) Post(letters []Letter) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, letter := range letters {
		waiting := o.waitingFor(letter.Channel)
		if len(waiting) >= maxWaiting {
			o.remove(waiting[0])
			o.log.Warn().Str("channel", letter.Channel).Str("notice", waiting[0].Content.Message).
				Msg("too many notices are waiting; the oldest is dropped")
		}
		o.letters = append(o.letters, &letter)
		signal(o.wake[letter.Channel])
	}
}

func (o *Outbox) wakeAll() {
	for _, wake := range o.wake {
		signal(wake)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}

func (o *Outbox) waitingFor(channel string) []*Letter {
	return slices.DeleteFunc(slices.Clone(o.letters), func(l *Letter) bool { return l.Channel != channel })
}

func (o *Outbox) remove(letter *Letter) {
	o.letters = slices.DeleteFunc(o.letters, func(l *Letter) bool { return l == letter })
}

// Waiting returns the letters that are not yet delivered, and why the oldest
// that has failed did so, or "".
func (o *Outbox) Waiting() (letters []Letter, failure string) {
	o.mu.Lock()
	defer o.mu.Unlock()
	for _, letter := range o.letters {
		letters = append(letters, *letter)
		if failure == "" {
			failure = letter.failure
		}
	}
	return letters, failure
}

// Delivered returns a channel that has a value after any letter has left the outbox.
func (o *Outbox) Delivered() <-chan struct{} { return o.delivered }

// Run delivers letters until ctx ends. A channel that hangs holds up no other.
func (o *Outbox) Run(ctx context.Context) {
	var running sync.WaitGroup
	for channel := range o.wake {
		running.Go(func() { o.serve(ctx, channel) })
	}
	running.Wait()
}

func (o *Outbox) serve(ctx context.Context, channel string) {
	for ctx.Err() == nil {
		letter, deliver, wait := o.next(channel)
		if letter != nil {
			o.settle(letter, try(ctx, deliver, letter.Content))
			continue
		}
		select {
		case <-ctx.Done():
		case <-o.wake[channel]:
		case <-time.After(wait):
		}
	}
}

// next returns the letter that has been due for longest, or else how long to wait.
// The notices of one subject keep their order. One that is refused for good holds
// up no other subject.
func (o *Outbox) next(channel string) (due *Letter, deliver Channel, wait time.Duration) {
	o.mu.Lock()
	defer o.mu.Unlock()
	seen := make(map[alert.Subject]bool)
	for _, letter := range o.waitingFor(channel) {
		first := !seen[letter.Content.Subject]
		seen[letter.Content.Subject] = true
		if first && (due == nil || letter.notBefore.Before(due.notBefore)) {
			due = letter
		}
	}
	if due == nil {
		return nil, nil, longestPause
	}
	if wait := time.Until(due.notBefore); wait > 0 {
		return nil, nil, wait
	}
	return due, o.channels[channel], 0
}

func try(ctx context.Context, deliver Channel, content Content) error {
	body, err := json.Marshal(content)
	if err != nil {
		return err
	}
	trying, cancel := context.WithTimeout(context.WithoutCancel(ctx), tryTimeout)
	defer cancel()
	stop := context.AfterFunc(ctx, func() { time.AfterFunc(stopGrace, cancel) })
	defer stop()
	return deliver(trying, []byte(printable.JSON(body)+"\n"))
}

func (o *Outbox) settle(letter *Letter, err error) {
	o.mu.Lock()
	defer o.mu.Unlock()
	if err == nil {
		o.remove(letter)
		signal(o.delivered)
		return
	}
	if letter.failure == "" {
		o.log.Warn().Str("channel", letter.Channel).Err(err).Msg("a notice was not taken; trying again")
	}
	letter.failure = err.Error()
	letter.pause = min(max(2*letter.pause, firstPause), longestPause)
	letter.notBefore = time.Now().Add(letter.pause)
}
