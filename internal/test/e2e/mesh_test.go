package e2e

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/vishvananda/netlink"

	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/lab/testbed"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/internal/node/nodestatus"
	"github.com/necorpia/necorpia/internal/sink/sinkstatus"
	"github.com/necorpia/necorpia/internal/test/need"
	"github.com/necorpia/necorpia/sensing"
	"github.com/necorpia/necorpia/wire"
)

// A mesh is a testbed whose node 0 is the sink.
type mesh struct {
	*testbed.Testbed
	t *testing.T
}

func newMesh(t *testing.T, links *topology.Links) mesh {
	t.Helper()
	return newMeshWith(t, links, func(*testbed.Config) {})
}

func newMeshWith(t *testing.T, links *topology.Links, change func(*testbed.Config)) mesh {
	t.Helper()
	c := testbed.Config{
		Links:      links,
		Sinks:      []int{0},
		Seed:       1,
		Slot:       time.Second,
		Forwarding: wire.Coded,
		Dir:        t.TempDir(),
		Programs:   programs,
	}
	change(&c)
	bed, err := testbed.New(c)
	need.NoError(t, err)
	t.Cleanup(func() {
		bed.Close()
		for node := range links.Names {
			if log := bed.Log(node); t.Failed() || strings.Contains(log, "DATA RACE") || strings.Contains(log, "panic") {
				t.Errorf("the log of node %d:\n%s", node, log[max(0, len(log)-3000):])
			}
		}
	})
	return mesh{bed, t}
}

func (m mesh) started() mesh {
	m.t.Helper()
	need.NoError(m.t, m.LaunchAll(m.t.Context()))
	return m
}

func (m mesh) needNamespaces() mesh {
	if m.NoNamespaces != nil {
		need.Skip(m.t, "needs user namespaces: "+m.NoNamespaces.Error())
	}
	return m
}

func (m mesh) start(node int) {
	m.t.Helper()
	need.NoError(m.t, errors.Join(m.Launch(node), m.AwaitStart(m.t.Context(), node)))
}

// in runs a command in a node.
func (m mesh) in(node int, input string, words ...string) result {
	command := m.Command(node, words...)
	return capture(command, input, func() int {
		process, err := m.Start(node, command)
		need.NoError(m.t, err)
		return process.Wait()
	})
}

// deliver sends a reading from a node and waits for its receipt.
func (m mesh) deliver(node int) {
	m.t.Helper()
	m.in(node, "", "necorpiad", "send", "--wait", "--timeout", need.Patience.String(), "temperature=21.5").expect(m.t, 0)
}

func (m mesh) node(node int) nodestatus.Report {
	m.t.Helper()
	status, err := m.NodeStatus(m.t.Context(), node)
	need.NoError(m.t, err)
	return status
}

func (m mesh) sink() sinkstatus.Report {
	m.t.Helper()
	status, err := m.SinkStatus(m.t.Context(), 0)
	need.NoError(m.t, err)
	return status
}

func (m mesh) drain() {
	m.t.Helper()
	for node := 1; node < len(m.Links.Names); node++ {
		need.Eventually(m.t, m.Name(node)+" has all its receipts", func() bool { return m.node(node).Pending == 0 })
	}
}

func (m mesh) export(args ...string) (readings []sensing.Reading) {
	m.t.Helper()
	for line := range strings.Lines(m.in(0, "", append([]string{"necorpia-sink", "export", "--format", "jsonl"}, args...)...).expect(m.t, 0).stdout) {
		var r sensing.Reading
		need.NoError(m.t, json.Unmarshal([]byte(line), &r))
		readings = append(readings, r)
	}
	return readings
}

func numbered(first, count int) (readings []sensing.Reading) {
	for n := first; n < first+count; n++ {
		readings = append(readings, sensing.Reading{Values: []sensing.Field{{Name: "n", Value: float64(n)}}})
	}
	return readings
}

// groupSocket sends inside a node: to its daemon directly, and to others through the medium.
func (m mesh) groupSocket(node int) (socket *net.UDPConn) {
	m.t.Helper()
	need.NoError(m.t, m.Do(node, func() error {
		device, err := netlink.LinkByName(m.Interface(node))
		if err == nil {
			socket, err = net.DialUDP("udp6", nil, &net.UDPAddr{IP: link.DefaultGroup6.AsSlice(), Port: link.DefaultPort, Zone: fmt.Sprint(device.Attrs().Index)})
		}
		return err
	}))
	m.t.Cleanup(func() { socket.Close() })
	return socket
}

// get fetches a path from a daemon's HTTP address.
func (m mesh) get(node int, address, path string) string {
	m.t.Helper()
	client := http.Client{Transport: &http.Transport{DisableKeepAlives: true, DialContext: func(ctx context.Context, _, _ string) (net.Conn, error) {
		return m.Dial(ctx, node, int(netip.MustParseAddrPort(address).Port()))
	}}}
	response, err := client.Get("http://" + address + path)
	need.NoError(m.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	need.NoError(m.t, err)
	return string(body)
}
