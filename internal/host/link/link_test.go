package link

import (
	"errors"
	"fmt"
	"net"
	"net/netip"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/rs/zerolog"
	"github.com/vishvananda/netlink"

	"github.com/necorpia/necorpia/internal/test/need"
)

const patience = 30 * time.Second

// isolated runs body in a copy of this process with a network namespace of its own.
func isolated(t *testing.T, body func()) {
	t.Helper()
	const mark = "NECORPIA_LINK_TEST"
	if os.Getenv(mark) == t.Name() {
		setSysctl(t, "ipv6/conf/default/accept_dad", "0")
		setSysctl(t, "ipv4/conf/all/accept_local", "1") // both ends of the cable are ours
		setSysctl(t, "ipv4/conf/all/rp_filter", "0")
		setSysctl(t, "ipv4/conf/default/rp_filter", "0")
		body()
		return
	}
	t.Parallel()
	var output strings.Builder
	child := exec.Command(os.Args[0], "-test.v", "-test.timeout=3m", "-test.run=^"+t.Name()+"$")
	child.Env, child.Stdout, child.Stderr = append(os.Environ(), mark+"="+t.Name()), &output, &output
	child.SysProcAttr = &syscall.SysProcAttr{
		Cloneflags:  syscall.CLONE_NEWUSER | syscall.CLONE_NEWNET,
		UidMappings: []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}},
		GidMappings: []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}},
	}
	if err := child.Start(); err != nil {
		need.Skip(t, "needs user namespaces: "+err.Error())
	}
	if err := child.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, &output)
	}
	if strings.Contains(output.String(), "--- SKIP") {
		t.Skip(&output)
	}
}

func setSysctl(t *testing.T, key, value string) {
	t.Helper()
	if err := os.WriteFile("/proc/sys/net/"+key, []byte(value), 0); err != nil {
		need.Skip(t, "needs to configure its own network namespace: "+err.Error())
	}
}

func device(t *testing.T, name string) netlink.Link {
	t.Helper()
	found, err := netlink.LinkByName(name)
	need.NoError(t, err)
	return found
}

// cable joins two new interfaces, which are left down.
func cable(t *testing.T, a, b string) {
	t.Helper()
	attrs := netlink.NewLinkAttrs()
	attrs.Name = a
	veth := netlink.NewVeth(attrs)
	veth.PeerName = b
	need.NoError(t, netlink.LinkAdd(veth))
}

func up(t *testing.T, names ...string) {
	t.Helper()
	for _, name := range names {
		need.NoError(t, netlink.LinkSetUp(device(t, name)))
	}
}

func assign(t *testing.T, name, prefix string) {
	t.Helper()
	address, err := netlink.ParseAddr(prefix)
	need.NoError(t, err)
	need.NoError(t, netlink.AddrAdd(device(t, name), address))
}

// station is a Conn and all that it has read.
type station struct {
	Conn
	heard chan string
}

func open(t *testing.T, name string, group netip.Addr) station {
	t.Helper()
	conn, err := Open(Config{Interface: name, Group: group, Port: DefaultPort}, zerolog.New(zerolog.NewTestWriter(t)))
	need.NoError(t, err)
	s := station{conn, make(chan string, 10000)}
	go func() {
		defer close(s.heard)
		buf := make([]byte, 1500)
		for n, err := conn.Read(buf); err == nil; n, err = conn.Read(buf) {
			s.heard <- string(buf[:n])
		}
	}()
	t.Cleanup(func() {
		need.NoError(t, conn.Close())
		for range s.heard { // Read must end
		}
	})
	return s
}

// reach repeats text until it is heard, and returns what was heard before it.
func (s station) reach(t *testing.T, listener station, text string) (before []string) {
	t.Helper()
	repeat := time.NewTicker(20 * time.Millisecond)
	defer repeat.Stop()
	for giveUp := time.After(patience); ; {
		select {
		case got := <-listener.heard:
			if got == text {
				return before
			}
			before = append(before, got)
		case <-repeat.C:
			_ = s.Write([]byte(text))
		case <-giveUp:
			t.Fatalf("%q never arrived; sender %+v, listener %+v", text, s.State(), listener.State())
		}
	}
}

func (s station) awaitProblem(t *testing.T, want string) {
	t.Helper()
	for began := time.Now(); !strings.Contains(s.State().Problem, want); time.Sleep(10 * time.Millisecond) {
		if time.Since(began) > patience {
			t.Fatalf("state is %+v, want the problem %q", s.State(), want)
		}
	}
}

func TestHearsOnlyOthersOnItsGroupAndInterface(t *testing.T) {
	isolated(t, func() {
		cable(t, "a", "b")
		cable(t, "c", "d")
		for i, name := range []string{"a", "b", "c", "d"} {
			up(t, name)
			assign(t, name, fmt.Sprintf("192.0.2.%d/24", i+1))
		}
		for _, group := range []netip.Addr{DefaultGroup6, DefaultGroup4} {
			a, b := open(t, "a", group), open(t, "b", group)
			a.reach(t, open(t, "b", group), "own")
			open(t, "b", group.Next()).reach(t, open(t, "a", group.Next()), "other group")
			open(t, "c", group).reach(t, open(t, "d", group), "other interface")
			if strays := b.reach(t, a, "neighbour"); len(strays) > 0 {
				t.Errorf("%v: heard %q", group, strays)
			}
			if a.State().Foreign == 0 {
				t.Errorf("%v: no foreign datagram was counted", group)
			}
			open(t, "a", group).reach(t, a, "a daemon on the same radio")
		}
	})
}

func TestFollowsTheInterfaceByName(t *testing.T) {
	isolated(t, func() {
		a, b := open(t, "a", DefaultGroup6), open(t, "b", DefaultGroup6)
		a.awaitProblem(t, "no interface a")
		if err := a.Write([]byte("early")); !errors.Is(err, errNotReady) {
			t.Errorf("writing with no interface: %v", err)
		}
		for life := range 3 {
			cable(t, "a", "b")
			a.awaitProblem(t, "a is down")
			up(t, "a")
			a.awaitProblem(t, "no carrier")
			up(t, "b")
			a.reach(t, b, fmt.Sprint("created ", life))
			need.NoError(t, netlink.LinkSetDown(device(t, "a")))
			up(t, "a")
			b.reach(t, a, fmt.Sprint("flapped ", life))
			need.NoError(t, netlink.LinkDel(device(t, "a")))
		}
	})
}

func TestSurvivesANetlinkOverflow(t *testing.T) {
	isolated(t, func() {
		cable(t, "noise", "noise2")
		a, b := open(t, "a", DefaultGroup6), open(t, "b", DefaultGroup6)
		stalled := a.Conn.(*multicast)
		stalled.mutex.Lock()
		for i := range 3000 {
			need.NoError(t, netlink.LinkSetMTU(device(t, "noise"), 1300+i%2))
		}
		stalled.mutex.Unlock()
		cable(t, "a", "b")
		up(t, "a", "b")
		b.reach(t, a, "after the storm")
	})
}

func TestJoinsAgainAfterTheKernelRefused(t *testing.T) {
	isolated(t, func() {
		cable(t, "a", "b")
		up(t, "a", "b")
		assign(t, "a", "192.0.2.1/24")
		assign(t, "b", "192.0.2.2/24")
		b := open(t, "b", DefaultGroup4)
		setSysctl(t, "ipv4/igmp_max_memberships", "0")
		a := open(t, "a", DefaultGroup4)
		if state := a.State(); state.Joined || !strings.Contains(state.Problem, "joining") {
			t.Fatalf("after a refusal, the state is %+v", state)
		}
		setSysctl(t, "ipv4/igmp_max_memberships", "20")
		b.reach(t, a, "joined at last")
	})
}

func TestReportsADuplicateAddress(t *testing.T) {
	isolated(t, func() {
		cable(t, "a", "b")
		for _, name := range []string{"a", "b"} {
			need.NoError(t, netlink.LinkSetHardwareAddr(device(t, name), net.HardwareAddr{2, 0, 0, 0, 0, 1}))
			setSysctl(t, "ipv6/conf/"+name+"/addr_gen_mode", "0")
		}
		setSysctl(t, "ipv6/conf/a/accept_dad", "1")
		setSysctl(t, "ipv6/conf/a/dad_transmits", "5")
		up(t, "b", "a")
		open(t, "a", DefaultGroup6).awaitProblem(t, "already has the IPv6 address")
	})
}

func TestWaitsForATentativeAddress(t *testing.T) {
	isolated(t, func() {
		setSysctl(t, "ipv6/conf/default/accept_dad", "1")
		cable(t, "a", "b")
		up(t, "a", "b")
		open(t, "a", DefaultGroup6).reach(t, open(t, "b", DefaultGroup6), "checked")
	})
}

func TestNamesWhatKeepsALinkFromWorking(t *testing.T) {
	isolated(t, func() {
		expect := func(group netip.Addr, want string) {
			t.Helper()
			state, err := Inspect(Config{Interface: "a", Group: group})
			if err != nil || !strings.Contains(state.Problem, want) || state.Remedy == "" {
				t.Errorf("got %+v, %v; want the problem %q", state, err, want)
			}
		}
		cable(t, "a", "b")
		setSysctl(t, "ipv6/conf/a/disable_ipv6", "1")
		up(t, "a", "b")
		expect(DefaultGroup6, "IPv6 is turned off")
		expect(DefaultGroup4, "no IPv4 address")
		assign(t, "a", "192.0.2.1/24")
		setSysctl(t, "ipv4/conf/all/rp_filter", "1")
		expect(DefaultGroup4, "strict rp_filter")
	})
}

func TestRefusesAPortThatIsHeld(t *testing.T) {
	isolated(t, func() {
		cable(t, "a", "b")
		up(t, "a", "b")
		assign(t, "a", "192.0.2.1/24")
		holder, err := net.ListenUDP("udp4", &net.UDPAddr{Port: DefaultPort})
		need.NoError(t, err)
		_, err = Open(Config{Interface: "a", Group: DefaultGroup4, Port: DefaultPort}, zerolog.Nop())
		if !errors.Is(err, syscall.EADDRINUSE) {
			t.Errorf("got %v, want address in use", err)
		}
		need.NoError(t, holder.Close())
	})
}

func TestLoopbackGreetsItsHubAndHearsIt(t *testing.T) {
	hub, err := net.ListenUDP("udp4", &net.UDPAddr{IP: localhost.AsSlice()})
	need.NoError(t, err)
	s := open(t, fmt.Sprint(LoopbackPrefix, hub.LocalAddr().(*net.UDPAddr).Port), DefaultGroup6)
	n, node, err := hub.ReadFromUDP(make([]byte, 10))
	need.NoError(t, err)
	_, err = hub.WriteToUDP([]byte("hello"), node)
	need.NoError(t, err)
	if got := <-s.heard; n != 0 || got != "hello" {
		t.Errorf("greeted with %d bytes, heard %q", n, got)
	}
	need.NoError(t, hub.Close())
}
