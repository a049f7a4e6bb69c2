package spool

import (
	"bytes"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"sync"
	"testing"
	"time"

	"pgregory.net/rapid"

	"github.com/necorpia/necorpia/sts"
)

// failer is what the helpers need of both testing.T and rapid.T.
type failer interface {
	Helper()
	Fatalf(format string, args ...any)
}

func must(t failer, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func open(t failer, dir string, options Options) *Spool {
	t.Helper()
	s, err := Open(dir, options)
	must(t, err)
	return s
}

func add(t failer, s *Spool, entries ...sts.Entry) []uint64 {
	t.Helper()
	seqs, err := s.Append(entries)
	must(t, err)
	return seqs
}

// numbered makes distinct entries with payloads of the given size.
func numbered(first, count, size int) []sts.Entry {
	entries := make([]sts.Entry, count)
	for i := range entries {
		n := first + i
		entries[i] = sts.Entry{Payload: fmt.Appendf(nil, "%0*d", size, n)[:size], Boot: 7, Uptime: time.Duration(n) * time.Second}
	}
	return entries
}

func wantEntries(t failer, s *Spool, want []sts.Entry) {
	t.Helper()
	var got []sts.Entry
	for seq := range s.Oldest() {
		if e, ok := s.Get(seq); ok {
			got = append(got, e)
		}
	}
	same := func(a, b sts.Entry) bool {
		return a.Boot == b.Boot && a.Uptime == b.Uptime && bytes.Equal(a.Payload, b.Payload)
	}
	if !slices.EqualFunc(got, want, same) || s.Len() != len(want) {
		t.Fatalf("the spool has %d entries (Len %d), want %d:\n got %.20v\nwant %.20v", len(got), s.Len(), len(want), got, want)
	}
}

// snapshot describes each file well enough to show any write.
func snapshot(t failer, dir string) (files map[string]string, size int64) {
	t.Helper()
	listing, err := os.ReadDir(dir)
	must(t, err)
	files = map[string]string{}
	for _, file := range listing {
		info, err := file.Info()
		must(t, err)
		data, err := os.ReadFile(filepath.Join(dir, file.Name()))
		must(t, err)
		files[file.Name()] = info.ModTime().String() + string(data)
		size += info.Size()
	}
	return files, size
}

// TestBehavesLikeAList runs random histories beside a slice, with a bound so
// small that segments are sealed, deleted and compacted all the time.
func TestBehavesLikeAList(t *testing.T) {
	parent := t.TempDir()
	rapid.Check(t, func(t *rapid.T) {
		dir, err := os.MkdirTemp(parent, "")
		must(t, err)
		options := Options{MaxBytes: 2000, DropOldest: rapid.Bool().Draw(t, "drop")}
		s := open(t, dir, options)
		var (
			want []sts.Entry
			seqs []uint64
			made int
		)
		size := func(entries []sts.Entry) (total int64) {
			for _, e := range entries {
				total += int64(24 + len(e.Payload))
			}
			return total
		}
		t.Repeat(map[string]func(*rapid.T){
			"append": func(t *rapid.T) {
				batch := numbered(made, rapid.IntRange(1, 9).Draw(t, "count"), rapid.IntRange(0, 99).Draw(t, "size"))
				made += len(batch)
				added, err := s.Append(batch)
				if size(want)+size(batch) > 1750 && !options.DropOldest {
					if !errors.Is(err, ErrFull) {
						t.Fatalf("Append to a full spool: %v", err)
					}
					return
				}
				must(t, err)
				want, seqs = append(want, batch...), append(seqs, added...)
				for size(want) > 1750 {
					want, seqs = want[1:], seqs[1:]
				}
			},
			"remove": func(t *rapid.T) {
				for n := rapid.IntRange(1, 6).Draw(t, "count"); n > 0 && len(want) > 0; n-- {
					i := rapid.IntRange(0, len(want)-1).Draw(t, "which")
					s.Remove(seqs[i])
					s.Remove(seqs[i])
					want, seqs = slices.Delete(want, i, i+1), slices.Delete(seqs, i, i+1)
				}
			},
			"crash": func(t *rapid.T) {
				s = open(t, dir, options)
				seqs = slices.Collect(s.Oldest())
			},
			"": func(t *rapid.T) {
				wantEntries(t, s, want)
				newest := slices.Collect(s.Newest())
				slices.Reverse(newest)
				if !slices.Equal(newest, seqs) || !slices.Equal(slices.Collect(s.Oldest()), seqs) || !slices.IsSorted(seqs) {
					t.Fatalf("the spool lists %v, want %v", newest, seqs)
				}
				_, onDisk := snapshot(t, dir)
				stats := s.Stats()
				if onDisk > options.MaxBytes || stats.DiskBytes != onDisk || stats.PendingBytes != size(want) || stats.Damage.Places > 0 {
					t.Fatalf("%d bytes on disk and %d pending, but %+v", onDisk, size(want), stats)
				}
			},
		})
	})
}

func TestDefaultBoundHoldsAWeek(t *testing.T) {
	s := open(t, t.TempDir(), Options{})
	const perDay = 24 * 60 * 6
	day := numbered(0, perDay, 460)
	for range 7 {
		add(t, s, day...)
	}
	if _, err := s.Append(day); !errors.Is(err, ErrFull) || s.Len() != 7*perDay {
		t.Fatalf("an eighth day gave %v and left %d entries", err, s.Len())
	}
}

func TestDropOldestCountsAndSparesTheSpoolFromAnOversizedBatch(t *testing.T) {
	s := open(t, t.TempDir(), Options{MaxBytes: 8000, DropOldest: true})
	entries := numbered(0, 100, 76)
	for batch := range slices.Chunk(entries, 10) {
		add(t, s, batch...)
	}
	if _, err := s.Append(entries); !errors.Is(err, ErrFull) {
		t.Fatalf("a batch over the bound: %v", err)
	}
	wantEntries(t, s, entries[30:])
	if dropped := s.Stats().Dropped; dropped != 30 {
		t.Fatalf("Dropped = %d, want 30", dropped)
	}
}

func TestRefusals(t *testing.T) {
	s := open(t, t.TempDir(), Options{})
	if _, err := s.Append([]sts.Entry{{}, {Payload: make([]byte, maxPayload+1)}}); err == nil {
		t.Error("a payload too long for its length field was accepted")
	}
	must(t, s.Close())
	if _, err := s.Append(numbered(0, 1, 8)); !errors.Is(err, os.ErrClosed) {
		t.Errorf("Append after Close: %v", err)
	}
	wantEntries(t, s, nil)
}

func TestALoweredBoundLosesNothing(t *testing.T) {
	dir := t.TempDir()
	entries := numbered(0, 100, 76)
	add(t, open(t, dir, Options{}), entries...)
	s := open(t, dir, Options{MaxBytes: 1000})
	if _, err := s.Append(entries[:1]); !errors.Is(err, ErrFull) {
		t.Fatalf("Append over the bound: %v", err)
	}
	wantEntries(t, s, entries)
}

func TestIdleSpoolWritesNothing(t *testing.T) {
	dir := t.TempDir()
	zero := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	entries := numbered(0, 5, 40)
	s := open(t, dir, Options{})
	add(t, s, entries...)
	s.SetAnchor(7, zero)
	before, _ := snapshot(t, dir)

	s = open(t, dir, Options{})
	wantEntries(t, s, entries)
	s.SetAnchor(7, zero.Add(20*time.Millisecond))
	s.Remove(999)
	add(t, s)
	must(t, s.Close())
	if after, _ := snapshot(t, dir); !reflect.DeepEqual(before, after) {
		t.Fatal("the folder changed")
	}
}

func TestSpaceComesBackAroundEntriesThatStayPending(t *testing.T) {
	for name, test := range map[string]struct {
		stuck    func(n int) bool
		maxBytes int64
	}{
		"none":           {func(int) bool { return false }, 70 << 10},
		"the first":      {func(n int) bool { return n == 0 }, 140 << 10},
		"one in hundred": {func(n int) bool { return n%100 == 0 }, 1400 << 10},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir, Options{})
			var stuck []sts.Entry
			for first := 0; first < 5000; first += 50 {
				batch := numbered(first, 50, 1000)
				for i, seq := range add(t, s, batch...) {
					if test.stuck(first + i) {
						stuck = append(stuck, batch[i])
					} else {
						s.Remove(seq)
					}
				}
			}
			if _, size := snapshot(t, dir); size > test.maxBytes {
				t.Errorf("%d bytes on disk after 5 MB passed through, want at most %d", size, test.maxBytes)
			}
			wantEntries(t, open(t, dir, Options{}), stuck)
		})
	}
}

func TestReceiptsDuringAppendsAndCompaction(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, Options{MaxBytes: 40000})
	entries := numbered(0, 2000, 26)
	var kept []sts.Entry
	accepted := make(chan uint64, 300)
	var receipts sync.WaitGroup
	receipts.Go(func() {
		for seq := range accepted {
			e, ok := s.Get(seq)
			switch {
			case !ok:
				t.Errorf("entry %d is gone", seq)
			case e.Uptime%(5*time.Second) == 0:
				kept = append(kept, e)
			default:
				s.Remove(seq)
			}
		}
	})
	for batch := range slices.Chunk(entries, 20) {
		for _, seq := range add(t, s, batch...) {
			accepted <- seq
		}
	}
	close(accepted)
	receipts.Wait()
	wantEntries(t, s, kept)
	wantEntries(t, open(t, dir, Options{}), kept)
}

func TestClonesGoTheirOwnWays(t *testing.T) {
	dir, cloneDir := t.TempDir(), t.TempDir()
	entries := numbered(0, 6, 30)
	original := open(t, dir, Options{})
	seqs := add(t, original, entries[:4]...)
	must(t, os.CopyFS(cloneDir, os.DirFS(dir)))

	add(t, open(t, cloneDir, Options{}), entries[4])
	original.Remove(seqs[0])
	add(t, original, entries[5])
	wantEntries(t, open(t, cloneDir, Options{}), entries[:5])
	wantEntries(t, open(t, dir, Options{}), append(entries[1:4:4], entries[5]))
}

func TestAnchorsLastAsLongAsTheirBootsEntries(t *testing.T) {
	dir := t.TempDir()
	zero := time.Date(2026, 3, 1, 12, 0, 0, 250e6, time.UTC)
	s := open(t, dir, Options{})
	add(t, s, sts.Entry{Boot: 1})
	s.SetAnchor(1, zero.Add(-time.Hour))
	s.SetAnchor(1, zero)
	s.SetAnchor(2, zero)
	s.SetAnchor(3, zero)

	s = open(t, dir, Options{})
	for boot, want := range map[uint64]time.Time{1: zero, 2: {}, 3: zero} {
		if got, known := s.Anchor(boot); !got.Equal(want) || known == want.IsZero() {
			t.Errorf("Anchor(%d) = %v, %v; want %v", boot, got, known, want)
		}
	}
}

func TestNewerVersionIsRefusedUntouched(t *testing.T) {
	dir := t.TempDir()
	s := open(t, dir, Options{})
	s.Remove(add(t, s, numbered(0, 1, 8)...)[0])
	for _, name := range []string{scratchName, "v2-anything"} {
		must(t, os.WriteFile(filepath.Join(dir, name), []byte("later"), 0o600))
	}
	before, _ := snapshot(t, dir)
	if _, err := Open(dir, Options{}); !errors.Is(err, errNewerVersion) {
		t.Fatalf("Open: %v", err)
	}
	if after, _ := snapshot(t, dir); !reflect.DeepEqual(before, after) {
		t.Fatal("the folder changed")
	}
}

// TestOpensTheFirstReleasesSpool pins the format: testdata/v1 must never be made again.
func TestOpensTheFirstReleasesSpool(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata/v1")))
	s := open(t, dir, Options{})
	wantEntries(t, s, []sts.Entry{
		{Payload: []byte("first"), Boot: 0x1122334455667788, Uptime: 1500 * time.Millisecond},
		{Payload: []byte("third"), Boot: 2, Uptime: time.Hour},
	})
	zero, _ := s.Anchor(0x1122334455667788)
	if want := time.Date(2026, 3, 1, 12, 0, 0, 250e6, time.UTC); !zero.Equal(want) || s.Stats().Damage.Places > 0 {
		t.Fatalf("anchor %v, want %v; %+v", zero, want, s.Stats())
	}
}

func BenchmarkAppendGetRemove(b *testing.B) {
	for _, batch := range []int{1, 256} {
		b.Run(fmt.Sprint("batch=", batch), func(b *testing.B) {
			s := open(b, b.TempDir(), Options{})
			entries := numbered(0, batch, 48)
			for b.Loop() {
				for _, seq := range add(b, s, entries...) {
					s.Get(seq)
					s.Remove(seq)
				}
			}
			b.ReportMetric(float64(b.N*batch)/b.Elapsed().Seconds(), "readings/s")
		})
	}
}
