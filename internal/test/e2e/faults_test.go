package e2e

import (
	"context"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
)

func TestKillsLoseAndDoubleNothing(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Grid(3, 2, 0.1)).started()
	var accepted []sensing.ID
	var loading sync.WaitGroup
	ctx, stop := context.WithCancel(t.Context())
	loading.Go(func() {
		for n := 0; ctx.Err() == nil && n < 10_000; n += 2 {
			ids, _ := m.Send(t.Context(), 1+n%5, numbered(n, 2)...) // a node that dies may keep what it did not confirm
			accepted = append(accepted, ids...)
			time.Sleep(40 * time.Millisecond)
		}
	})
	random := rand.New(rand.NewPCG(1, 1))
	for kill := range 200 {
		node := random.IntN(6)
		m.Process(node).Kill()
		need.NoError(t, m.Launch(node))
		// Now and then the mesh gets time to form, so that kills also find it at work.
		if time.Sleep(time.Duration(random.IntN(150)) * time.Millisecond); kill%20 == 0 {
			time.Sleep(2 * time.Second)
		}
	}
	stop()
	loading.Wait()
	for node := range 6 {
		need.NoError(t, m.AwaitStart(t.Context(), node))
	}
	during := m.sink().Readings
	m.drain()
	ids, numbers := make(map[sensing.ID]bool), make(map[any]bool)
	for _, r := range m.export() {
		if numbers[r.Values[0].Value] {
			t.Errorf("reading %v is stored twice", r.Values[0].Value)
		}
		ids[r.ID], numbers[r.Values[0].Value] = true, true
	}
	for _, id := range accepted {
		if !ids[id] {
			t.Errorf("reading %v is lost", id)
		}
	}
	t.Logf("%d accepted, %d stored, %d of them among the kills", len(accepted), len(ids), during)
	if len(accepted) < 100 {
		t.Error("there was hardly any load")
	}
}

func TestInterfaceMayComeLateGoDownAndBeRecreated(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0)).needNamespaces()
	change := func(action func(netlink.Link) error) {
		need.NoError(t, m.Do(1, func() error {
			device, err := netlink.LinkByName(m.Interface(1))
			if err != nil {
				return err
			}
			return action(device)
		}))
	}
	change(netlink.LinkDel)
	m.started().in(1, "", "necorpiad", "doctor").expect(t, 1, "there is no interface")
	need.NoError(t, m.Plug(1))
	m.deliver(1)
	change(netlink.LinkSetDown)
	m.in(1, "", "necorpiad", "send", "a=1").expect(t, 0)
	change(netlink.LinkSetUp)
	m.drain()
	change(netlink.LinkDel)
	need.NoError(t, m.Plug(1))
	if m.deliver(1); m.sink().Readings != 3 {
		t.Errorf("%d readings are stored", m.sink().Readings)
	}
}

func TestASecondDaemonOnOneFolderRefuses(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0)).started()
	m.in(1, "", "necorpiad", "run").expect(t, 1, "state_dir", "in use by another daemon")
	m.in(0, "", "necorpia-sink", "run").expect(t, 1, "in use by another daemon")
	m.deliver(1)
}

func TestClonedCardsRunSideBySide(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Grid(2, 2, 0.1))
	m.start(1)
	_, err := m.Send(t.Context(), 1, numbered(0, 10)...)
	need.NoError(t, err)
	m.Process(1).Kill()
	for _, clone := range []int{2, 3} {
		need.NoError(t, os.CopyFS(m.Path(clone, "state/spool"), os.DirFS(m.Path(1, "state/spool"))))
	}
	m.started()
	for node := 1; node < 4; node++ {
		_, err := m.Send(t.Context(), node, numbered(10, 5)...) // equal values, but readings of their own
		need.NoError(t, err)
	}
	if m.drain(); m.sink().Readings != 25 {
		t.Errorf("%d readings are stored", m.sink().Readings)
	}
}

func TestFullSpoolRefusesOrDropsAsTold(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(3, 0))
	need.NoError(t, m.Configure(1, "[spool]\nmax_size = \"16KiB\"\n[[sensor]]\ntype = \"host\"\nperiod = \"100ms\""))
	need.NoError(t, m.Configure(2, "[spool]\nmax_size = \"16KiB\"\ndrop_oldest = true"))
	m.start(1)
	m.start(2)
	many := strings.Repeat("{\"a\":1}\n", 1000)
	m.in(1, many, "necorpiad", "send", "--file", "-").expect(t, 1, "the spool is full", "no room from line")
	need.Eventually(t, "a sensor's reading is counted as refused", func() bool { return m.node(1).Sensors[0].Refused > 0 })
	m.in(2, many, "necorpiad", "send", "--file", "-").expect(t, 0)
	if s := m.node(2); s.Spool.Dropped == 0 || int(s.Spool.Dropped)+s.Pending != 1000 {
		t.Errorf("%d dropped and %d pending", s.Spool.Dropped, s.Pending)
	}
}

func TestSinkWithAFullDiskGivesNoReceiptAndResumes(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(2, 0))
	state := m.smallDisk(0, "size=2m")
	m.started().deliver(1)
	_ = os.WriteFile(state+"/filler", make([]byte, 2<<20), 0o600)
	_, err := m.Send(t.Context(), 1, numbered(0, 50)...)
	need.NoError(t, err)
	need.Eventually(t, "the sink fails and the node tries again", func() bool { return m.sink().StoreError != "" && m.node(1).Retries > 0 })
	if pending, stored := m.node(1).Pending, m.sink().Readings; pending+int(stored) < 51 || pending == 0 {
		t.Errorf("%d readings are pending and %d stored", pending, stored)
	}
	need.NoError(t, os.Remove(state+"/filler"))
	if m.drain(); m.sink().Readings != 51 || m.sink().StoreError != "" {
		t.Errorf("%d readings are stored; %s", m.sink().Readings, m.sink().StoreError)
	}
}

func TestIdleNodeWritesNothing(t *testing.T) {
	t.Parallel()
	m := newMesh(t, topology.Line(3, 0)).started()
	m.deliver(1)
	listing := func() (text string) {
		need.NoError(t, filepath.Walk(m.Path(1, ""), func(path string, info fs.FileInfo, err error) error {
			if err == nil {
				text += fmt.Sprintln(path, info.Size(), info.ModTime())
			}
			return err
		}))
		return text
	}
	m.deliver(2)
	before := listing()
	m.deliver(2) // relaying needs no disk either
	if m.deliver(2); listing() != before {
		t.Errorf("before:\n%safter:\n%s", before, listing())
	}
}

func TestReadingsArriveThroughAFloodOfJunk(t *testing.T) {
	m := newMesh(t, topology.Line(2, 0)).needNamespaces().started()
	m.deliver(1)
	socket := m.groupSocket(1)
	flood := func(d time.Duration) {
		junk := append([]byte("NC\x01"), make([]byte, 300)...)
		for start, sent := time.Now(), 0; time.Since(start) < d; time.Sleep(time.Millisecond) {
			for burst := 0; burst < 200 && float64(sent) < 20_000*time.Since(start).Seconds(); burst, sent = burst+1, sent+1 {
				junk[3+sent%300]++
				_, _ = socket.Write(junk[:1+sent%len(junk)])
			}
		}
	}
	flood(3 * time.Second)
	memory, logged, heard := m.Process(1).PeakMemory(), len(m.Log(1)+m.Log(0)), m.node(1).Counters
	_, err := m.Send(t.Context(), 1, numbered(0, 20)...)
	need.NoError(t, err)
	began := time.Now()
	flood(3 * time.Second)
	need.Eventually(t, "the readings have receipts", func() bool { flood(time.Second); return m.node(1).Pending == 0 })
	c, grown := m.node(1).Counters, m.Process(1).PeakMemory()-memory
	t.Logf("%.0f junk datagrams a second were handled, and memory grew by %d bytes", float64(c.WrongKey+c.Foreign-heard.WrongKey-heard.Foreign)/time.Since(began).Seconds(), grown)
	if c.WrongKey == 0 || !racing() && grown > 8<<20 || len(m.Log(1)+m.Log(0)) > logged+1000 || m.sink().Readings != 21 {
		t.Errorf("%d had a wrong key; %d readings are stored; the log:\n%s", c.WrongKey, m.sink().Readings, m.Log(1))
	}
}
