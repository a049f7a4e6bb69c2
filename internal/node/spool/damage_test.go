package spool

import (
	"bytes"
	"errors"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sts"
)

// sample is a segment with awkward payloads and one removed record.
type sample struct {
	name    string
	data    []byte
	pending []sts.Entry
	spans   [][2]int // of the pending records
}

func makeSample(t testing.TB) sample {
	t.Helper()
	imitation := appendRecord(nil, 0, sts.Entry{Payload: []byte("never accepted")})
	entries := []sts.Entry{
		{Payload: []byte("plain"), Boot: 1, Uptime: time.Second},
		{Payload: []byte("removed"), Boot: 1},
		{Payload: imitation, Boot: 2},
		{},
		{Payload: []byte(recordMagic + endMark), Boot: 3},
		{Payload: make([]byte, 20), Boot: 4},
	}
	s := open(t, t.TempDir(), Options{})
	s.Remove(add(t, s, entries[:3]...)[1])
	add(t, s, entries[3:]...)
	data, err := os.ReadFile(s.active.path)
	must(t, err)
	made := sample{name: filepath.Base(s.active.path), data: data, pending: slices.Delete(entries, 1, 2)}
	for _, at := range s.active.slots {
		if at.size > 0 {
			made.spans = append(made.spans, [2]int{int(at.offset), int(at.offset + at.size)})
		}
	}
	return made
}

// outside returns the pending entries whose records have no byte in [from, to).
func (m sample) outside(from, to int) []sts.Entry {
	var entries []sts.Entry
	for i, span := range m.spans {
		if span[1] <= from || span[0] >= to {
			entries = append(entries, m.pending[i])
		}
	}
	return entries
}

func TestCutOrDamageAtAnyByteKeepsTheRestAndIsReported(t *testing.T) {
	m := makeSample(t)
	flip := func(mask byte) func(int) ([]byte, []sts.Entry) {
		return func(at int) ([]byte, []sts.Entry) {
			data := bytes.Clone(m.data)
			data[at] ^= mask
			return data, m.outside(at, at+1)
		}
	}
	for name, harm := range map[string]func(at int) ([]byte, []sts.Entry){
		"cut":       func(at int) ([]byte, []sts.Entry) { return m.data[:at], m.outside(at, len(m.data)) },
		"low bit":   flip(0x01),
		"high bit":  flip(0x80),
		"every bit": flip(0xff),
		"burst": func(at int) ([]byte, []sts.Entry) {
			data := bytes.Clone(m.data)
			copy(data[at:], bytes.Repeat([]byte{0x77}, 40))
			want := m.outside(at, at+40)
			if data[at] == m.data[at] {
				want = m.outside(at+1, at+40)
			}
			return data, want
		},
	} {
		t.Run(name, func(t *testing.T) {
			for at := range m.data {
				dir := t.TempDir()
				data, want := harm(at)
				must(t, os.WriteFile(filepath.Join(dir, m.name), data, 0o600))
				s := open(t, dir, Options{})
				if s.Stats().Damage.Places == 0 {
					t.Fatalf("harm at byte %d was not reported", at)
				}
				wantEntries(t, s, want)
				if at%16 == 0 {
					later := numbered(0, 1, 9)
					add(t, s, later...)
					wantEntries(t, open(t, dir, Options{}), append(want, later...))
				}
			}
		})
	}
}

func TestDamagedAnchorsCostNoEntry(t *testing.T) {
	dir := t.TempDir()
	entries := numbered(0, 3, 10)
	zero := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	s := open(t, dir, Options{})
	add(t, s, entries...)
	s.SetAnchor(7, zero)
	path := filepath.Join(dir, anchorsName)
	intact, err := os.ReadFile(path)
	must(t, err)
	for at := range intact {
		data := bytes.Clone(intact)
		data[at] ^= 0x10
		must(t, os.WriteFile(path, data, 0o600))
		s := open(t, dir, Options{})
		wantEntries(t, s, entries)
		if got, known := s.Anchor(7); known && !got.Equal(zero) || s.Stats().Damage.Places != 1 {
			t.Fatalf("byte %d: anchor %v, %+v", at, got, s.Stats())
		}
	}
}

func TestDamageWhileRunning(t *testing.T) {
	entries := numbered(0, 4, 26)
	for name, test := range map[string]struct {
		harm func(path string) error
		left int
	}{
		"cut":     {func(path string) error { return os.Truncate(path, 120) }, 2},
		"deleted": {os.Remove, 0},
	} {
		t.Run(name, func(t *testing.T) {
			dir := t.TempDir()
			s := open(t, dir, Options{})
			add(t, s, entries[:3]...)
			must(t, test.harm(s.active.path))
			add(t, s, entries[3])
			want := append(entries[:test.left:test.left], entries[3])
			wantEntries(t, s, want)
			if lost := 3 - test.left; s.Stats().Damage != (Damage{Places: lost, Bytes: int64(50 * lost)}) {
				t.Errorf("%d records were lost, but %+v", lost, s.Stats())
			}
			wantEntries(t, open(t, dir, Options{}), want)
		})
	}
}

func TestAPassingReadErrorLosesNothing(t *testing.T) {
	s, entries := open(t, t.TempDir(), Options{}), numbered(0, 1, 26)
	seq, path := add(t, s, entries...)[0], s.active.path
	must(t, errors.Join(os.Rename(path, path+".away"), os.Mkdir(path, 0o700)))
	if _, ok := s.Get(seq); ok || !s.Holds(seq) {
		t.Errorf("read: %v, still held: %v", ok, s.Holds(seq))
	}
	must(t, errors.Join(os.Remove(path), os.Rename(path+".away", path)))
	wantEntries(t, s, entries)
}

// badBlock fails reads of the second 4 KiB block.
type badBlock struct{ io.ReaderAt }

func (b badBlock) ReadAt(p []byte, offset int64) (int, error) {
	if offset < 8192 && offset+int64(len(p)) > 4096 {
		return 0, &os.PathError{Op: "read", Err: syscall.EIO}
	}
	return b.ReaderAt.ReadAt(p, offset)
}

func TestABadBlockCostsOnlyItself(t *testing.T) {
	want := bytes.Repeat([]byte{1}, 10000)
	got, err := readAroundBadBlocks(badBlock{bytes.NewReader(want)}, len(want))
	clear(want[4096:8192])
	if err != nil || !bytes.Equal(got, want) {
		t.Fatalf("error %v, or the wrong bytes", err)
	}
}

// TestFullDisk runs itself again in a mount namespace, on a real file system of 64 KiB.
func TestFullDisk(t *testing.T) {
	const variable = "SPOOL_TEST_SMALL_DISK"
	disk := os.Getenv(variable)
	if disk == "" {
		child := exec.CommandContext(t.Context(), os.Args[0], "-test.run=^TestFullDisk$")
		child.Env = append(os.Environ(), variable+"="+t.TempDir())
		child.SysProcAttr = &syscall.SysProcAttr{
			Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNS,
			UidMappings: []syscall.SysProcIDMap{{HostID: os.Getuid(), Size: 1}},
			GidMappings: []syscall.SysProcIDMap{{HostID: os.Getgid(), Size: 1}},
		}
		output, err := child.CombinedOutput()
		if child.ProcessState == nil || bytes.Contains(output, []byte("cannot mount")) {
			need.Skip(t, "needs user namespaces, to mount a small disk")
		}
		if err != nil {
			t.Fatalf("%v\n%s", err, output)
		}
		return
	}
	if err := syscall.Mount("small", disk, "tmpfs", 0, "size=64k"); err != nil {
		t.Fatalf("cannot mount: %v", err)
	}

	s := open(t, disk, Options{})
	var accepted []sts.Entry
	var err error
	for err == nil {
		batch := numbered(len(accepted), 7, 300)
		if _, err = s.Append(batch); err == nil {
			accepted = append(accepted, batch...)
		}
	}
	if !errors.Is(err, ErrFull) || len(accepted) < 180 {
		t.Fatalf("after %d entries: %v", len(accepted), err)
	}
	zero := time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)
	s.SetAnchor(7, zero)
	wantEntries(t, s, accepted)
	reopened := open(t, disk, Options{})
	wantEntries(t, reopened, accepted)
	if damage := reopened.Stats().Damage; damage.Places > 0 {
		t.Errorf("the refused batch left %+v", damage)
	}

	for seq := range s.Oldest() {
		s.Remove(seq)
	}
	add(t, s, accepted[:7]...)
	reopened = open(t, disk, Options{})
	wantEntries(t, reopened, accepted[:7])
	if got, _ := reopened.Anchor(7); !got.Equal(zero) {
		t.Errorf("the anchor set on a full disk came back as %v", got)
	}
}

// FuzzScan puts any bytes in place of any stretch of a real segment.
func FuzzScan(f *testing.F) {
	m := makeSample(f)
	salt := segmentNamed("", m.name).salt
	f.Add(uint16(0), uint16(0), []byte{})
	f.Add(uint16(30), uint16(9), []byte(recordMagic+"\x00\x00\x00\x00\xff\xff"))
	f.Add(uint16(60), uint16(999), []byte(endMark))
	f.Fuzz(func(t *testing.T, start, length uint16, junk []byte) {
		from := int(start) % (len(m.data) + 1)
		to := min(from+int(length), len(m.data))
		data := slices.Concat(m.data[:from], junk, m.data[to:])
		var found [][]byte
		damage := scan(data, salt, func(offset int, e sts.Entry) {
			record := appendRecord(nil, salt, e)
			if !bytes.HasPrefix(data[offset:], record) || !bytes.Contains(m.data, record) {
				t.Fatalf("invented %+v at %d", e, offset)
			}
			found = append(found, record)
		})
		for _, e := range m.outside(from, to) {
			record := appendRecord(nil, salt, e)
			if !slices.ContainsFunc(found, func(other []byte) bool { return bytes.Equal(other, record) }) {
				t.Fatalf("lost the intact %+v", e)
			}
		}
		if damage.Bytes > int64(len(data)) || len(data) == len(m.data) && !bytes.Equal(data, m.data) && damage.Places == 0 {
			t.Fatalf("reported %+v", damage)
		}
	})
}
