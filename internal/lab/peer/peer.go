// Package peer runs what a user would pick instead of NeCoRPIA: babeld for
// routes, and on each node a Mosquitto that queues readings and bridges them at
// QoS 1, in a persistent session, to a broker at the sink.
package peer

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"net"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strconv"
	"sync"
	"time"

	"github.com/eclipse/paho.golang/packets"
	"github.com/eclipse/paho.golang/paho"
	"github.com/vishvananda/netlink"

	"github.com/necorpia/necorpia/internal/lab/medium"
	"github.com/necorpia/necorpia/internal/lab/topology"
	"github.com/necorpia/necorpia/sensing"
)

const (
	brokerPort    = 1883
	startPatience = time.Minute
	dialPause     = 20 * time.Millisecond
	// The topic is as short, and the payload as compact, as can be.
	topic = "r"

	// The wireless type turns on link-quality estimation and turns off split
	// horizon, as babeld's manual advises. Each node announces its own address.
	babelConfig = `interface %s type wireless
redistribute local ip fd00::/64 allow
redistribute local deny
`
	brokerConfig = `user %s
listener 1883
allow_anonymous true
max_queued_messages 0
persistence true
persistence_location %s/
log_type error
`
	bridgeConfig = `connection up
address %s:1883
remote_clientid n%d
cleansession false
notifications false
try_private false
restart_timeout 1 10
topic r out 1
`
)

// A Mesh implements workload.Mesh.
type Mesh struct {
	*medium.Medium
	links     *topology.Links
	sink      int
	processes [][]*medium.Process
	clients   []*paho.Client

	mu       sync.Mutex
	arrivals map[sensing.ID]time.Time
}

func find(program string) (string, error) {
	for _, candidate := range []string{program, "/usr/sbin/" + program} {
		if path, err := exec.LookPath(candidate); err == nil {
			return path, nil
		}
	}
	return "", fmt.Errorf("%s is not installed; on Debian, run: apt install babeld mosquitto", program)
}

// Start starts every node, with its files in dir. It needs network namespaces.
func Start(ctx context.Context, links *topology.Links, sink int, seed uint64, dir string) (*Mesh, error) {
	air, err := medium.New(links, seed)
	if err != nil {
		return nil, err
	}
	m := &Mesh{
		Medium:    air,
		links:     links,
		sink:      sink,
		processes: make([][]*medium.Process, len(links.Names)),
		arrivals:  make(map[sensing.ID]time.Time),
	}
	for node := 0; node < len(links.Names) && err == nil; node++ {
		err = m.launch(node, filepath.Join(dir, strconv.Itoa(node)))
	}
	for node := 0; node < len(links.Names) && err == nil; node++ {
		err = m.connect(ctx, node)
	}
	if err == nil {
		m.clients[sink].AddOnPublishReceived(m.record)
		subscriptions := []paho.SubscribeOptions{{Topic: topic, QoS: 1}}
		_, err = m.clients[sink].Subscribe(ctx, &paho.Subscribe{Subscriptions: subscriptions})
	}
	if err != nil {
		m.Close()
		return nil, err
	}
	return m, nil
}

func address(node int) net.IP { return net.ParseIP(fmt.Sprintf("fd00::%x", node+1)) }

func (m *Mesh) launch(node int, dir string) error {
	babeld, babelErr := find("babeld")
	mosquitto, brokerErr := find("mosquitto")
	me, userErr := user.Current()
	if err := errors.Join(babelErr, brokerErr, userErr, os.MkdirAll(dir, 0o700)); err != nil {
		return err
	}
	broker := fmt.Sprintf(brokerConfig, me.Username, dir)
	if node != m.sink {
		broker += fmt.Sprintf(bridgeConfig, address(m.sink), node)
	}
	err := errors.Join(
		os.WriteFile(dir+"/babeld.conf", fmt.Appendf(nil, babelConfig, m.Interface(node)), 0o600),
		os.WriteFile(dir+"/mosquitto.conf", []byte(broker), 0o600),
		m.Do(node, func() error {
			device, err := netlink.LinkByName(m.Interface(node))
			if err != nil {
				return err
			}
			host := &net.IPNet{IP: address(node), Mask: net.CIDRMask(128, 128)}
			return netlink.AddrAdd(device, &netlink.Addr{IPNet: host})
		}),
	)
	commands := [][]string{
		{babeld, "-c", dir + "/babeld.conf", "-I", "", "-S", dir + "/babel-state"},
		{mosquitto, "-c", dir + "/mosquitto.conf"},
	}
	for _, command := range commands {
		if err != nil {
			break
		}
		var process *medium.Process
		process, err = m.StartLogged(node, dir+"/log", command[0], command[1:]...)
		if err == nil {
			m.processes[node] = append(m.processes[node], process)
		}
	}
	return err
}

// connect attaches to the node's own broker, as a sensor's script would.
func (m *Mesh) connect(ctx context.Context, node int) error {
	conn, err := m.Dial(ctx, node, brokerPort)
	for deadline := time.Now().Add(startPatience); err != nil; conn, err = m.Dial(ctx, node, brokerPort) {
		time.Sleep(dialPause)
		if time.Now().After(deadline) || ctx.Err() != nil {
			return fmt.Errorf("the broker of node %s did not start: %w", m.links.Names[node], err)
		}
	}
	m.clients = append(m.clients, paho.NewClient(paho.ClientConfig{Conn: packets.NewThreadSafeConn(conn)}))
	_, err = m.clients[node].Connect(ctx, &paho.Connect{ClientID: "sensor", CleanStart: true})
	return err
}

func (m *Mesh) record(p paho.PublishReceived) (bool, error) {
	r, err := sensing.Decode(p.Packet.Payload)
	m.mu.Lock()
	defer m.mu.Unlock()
	if _, known := m.arrivals[r.ID]; err == nil && !known {
		m.arrivals[r.ID] = time.Now()
	}
	return true, nil
}

// Send publishes readings in NeCoRPIA's own payload format.
func (m *Mesh) Send(ctx context.Context, node int, readings ...sensing.Reading) (ids []sensing.ID, err error) {
	for _, r := range readings {
		r.Node = "node-" + m.links.Names[node]
		r.Time = time.Now()
		if err := r.Identify(rand.Uint64()); err != nil {
			return ids, err
		}
		payload, _ := r.Encode() // Identify has validated it
		if _, err := m.clients[node].Publish(ctx, &paho.Publish{QoS: 1, Topic: topic, Payload: payload}); err != nil {
			return ids, err
		}
		ids = append(ids, r.ID)
	}
	return ids, nil
}

// Arrivals returns when the sink's broker first passed on each reading.
func (m *Mesh) Arrivals(context.Context) (map[sensing.ID]time.Time, error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	return maps.Clone(m.arrivals), nil
}

// Processes returns a node's babeld and Mosquitto.
func (m *Mesh) Processes(node int) []*medium.Process { return m.processes[node] }

// Close kills every process and removes the medium.
func (m *Mesh) Close() {
	for _, processes := range m.processes {
		for _, process := range processes {
			process.Kill()
		}
	}
	m.Medium.Close()
}
