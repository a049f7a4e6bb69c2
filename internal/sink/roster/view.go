package roster

import (
	"cmp"
	"maps"
	"slices"
	"time"

	"github.com/necorpia/necorpia/internal/sink/sinkconfig"
	"github.com/necorpia/necorpia/sensing"
)

// A State says whether a node or a sensor is heard.
type State string

// The states, as the API spells them.
const (
	OK      State = "ok"
	Silent  State = "silent"
	Retired State = "retired"
)

// A View is the roster at one moment, as the operator has named and joined its
// machines. It never changes, and so may be shared.
type View struct {
	Now   time.Time
	Nodes []*Node // by name
	// Listened is the sink's listening clock, and Lull the time since it last advanced.
	Listened, Lull time.Duration

	config *sinkconfig.Config
}

// A Node is a machine together with those that it replaced.
type Node struct {
	sinkconfig.Node // with the node's own Position, if the operator gave none

	State   State
	Heard   time.Time // zero: never
	Report  *Report
	Sensors []Sensor // by name

	Watched bool          // it is expected to be heard
	Mark    time.Duration // changes when it is heard
	Quiet   time.Duration // how long other nodes have been heard without it
	Limit   time.Duration // the silence after which its State is Silent

	sinceReading time.Duration // how long it has been heard through reports alone
}

// A Sensor is one sensor of a Node.
type Sensor struct {
	Name   string
	State  State
	Heard  time.Time
	Values map[string]int64 // the Seq of the latest reading with each name

	Watched bool          // it is expected to be heard
	Mark    time.Duration // changes when it is heard
	Quiet   time.Duration // how long its node has been heard without it
	Limit   time.Duration // the silence after which its State is Silent

	pause time.Duration
}

// View returns the roster as it is now.
func (r *Roster) View(now time.Time) *View {
	v := &View{Now: now, Listened: r.listened, Lull: r.lull, config: r.config}
	claimed := make(map[string]bool)
	for _, named := range r.config.Nodes {
		v.Nodes = append(v.Nodes, r.join(named, true))
		for _, name := range named.Machines() {
			claimed[name] = true
		}
	}
	for name := range r.machines {
		if !claimed[name] {
			v.Nodes = append(v.Nodes, r.join(sinkconfig.Node{Name: name}, false))
		}
	}
	slices.SortFunc(v.Nodes, func(a, b *Node) int { return cmp.Compare(a.Name, b.Name) })
	for _, n := range v.Nodes {
		v.setStates(n)
	}
	return v
}

// join makes a node of its machines. The one that was heard last speaks for it.
func (r *Roster) join(named sinkconfig.Node, expected bool) *Node {
	n := &Node{Node: named, Mark: r.listened}
	var machines []*Machine
	for _, name := range named.Machines() {
		if m := r.machines[name]; m != nil {
			machines = append(machines, m)
		}
	}
	slices.SortStableFunc(machines, newestFirst)
	if len(machines) == 0 {
		return n
	}
	present := machines[0]
	n.Heard = present.Heard.Time
	n.Mark = present.Mark
	n.Quiet = r.listened - present.Mark
	n.sinceReading = present.Heard.Sub(present.HeardReading.Time)
	// The anonymous node stands for any number of machines.
	n.Watched = (present.Live || expected) && !n.Retired && n.Name != ""
	if present.Report != nil {
		n.Report = new(*present.Report)
	}

	var position *sensing.Position
	sensors := make(map[string]Sensor)
	for _, m := range slices.Backward(machines) {
		position = cmp.Or(m.Position, position)
		for name, s := range m.Sensors {
			sensors[name] = n.sensorOf(m, name, s, m == present)
		}
	}
	n.Position = cmp.Or(n.Position, position)
	for _, name := range slices.Sorted(maps.Keys(sensors)) {
		n.Sensors = append(n.Sensors, sensors[name])
	}
	return n
}

// newestFirst orders machines by when they were heard, with those never heard last.
func newestFirst(a, b *Machine) int {
	if a.Heard.IsZero() || b.Heard.IsZero() {
		return b.Heard.Compare(a.Heard.Time)
	}
	return cmp.Compare(b.Mark, a.Mark)
}

func (n *Node) sensorOf(m *Machine, name string, s *sensor, present bool) Sensor {
	shown := Sensor{
		Name:   name,
		Heard:  s.Heard.Time,
		Values: make(map[string]int64, len(s.Values)),
		Mark:   s.Mark,
		Quiet:  m.Listened - s.Mark,
		pause:  s.Pause,
	}
	for valueName, value := range s.Values {
		shown.Values[valueName] = value.Seq
	}
	if n.Retired || !present || n.HasRetired(name) {
		shown.State = Retired
		return shown
	}
	proven := s.Current >= unnamedProof || (s.Current > 0 && name != "")
	shown.Watched = n.Watched && proven
	return shown
}

// setStates goes by the plain time since each was heard. Unlike an alert, a
// state does not ask whose fault the silence is.
func (v *View) setStates(n *Node) {
	n.Limit = v.nodeLimit(n)
	silence := max(v.Now.Sub(n.Heard), n.Quiet+v.Lull)
	n.State = stateAfter(silence, n.Limit)
	if n.Retired {
		n.State = Retired
	}
	for i := range n.Sensors {
		s := &n.Sensors[i]
		s.Limit = v.sensorLimit(n, *s)
		if s.State != Retired {
			s.State = stateAfter(max(v.Now.Sub(s.Heard), s.Quiet, silence), s.Limit)
		}
	}
}

func stateAfter(silence, limit time.Duration) State {
	if silence >= limit {
		return Silent
	}
	return OK
}

// Find returns the node with this present name, or nil.
func (v *View) Find(name string) *Node {
	i, found := slices.BinarySearchFunc(v.Nodes, name, func(n *Node, name string) int { return cmp.Compare(n.Name, name) })
	if !found {
		return nil
	}
	return v.Nodes[i]
}

// Config returns the configuration under which the view was made.
func (v *View) Config() *sinkconfig.Config { return v.config }

// Title returns what people call the node.
func (n *Node) Title() string { return cmp.Or(n.Label, n.Name, "(anonymous)") }
