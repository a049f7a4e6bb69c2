package radio

import (
	"context"
	"net"
	"time"
)

const (
	// lookInterval is how often the radio is looked at. Many things throw a radio out of its
	// cell, and some announce nothing, so polling is the one way that catches them all.
	lookInterval = 2 * time.Second
	// retryPause follows a refusal or a failed join.
	retryPause = 4 * time.Second
	// sessionGrace is how long a radio is left alone after it has lost an access point. That
	// is about when Linux's TCP gives up, so until then an SSH session may still resume.
	sessionGrace = 15 * time.Minute
)

// An adapter is the radio as a Keeper uses it.
type adapter interface {
	look(c Cell) (State, error)
	// join returns once the radio is in a cell like c, which may not have c's BSSID.
	join(ctx context.Context, c Cell) (State, error)
	listen(c Cell)
}

// A Keeper keeps a radio in its cell. It is not safe for concurrent use.
type Keeper struct {
	load     func() (Cell, error)
	adapter  adapter
	recordOf func(iface string) record

	cell       Cell
	hasTried   bool             // the first look joins even a radio in the cell, to apply all settings
	bssid      net.HardwareAddr // of the cell that the radio was last in
	fault      error            // of the last try to join
	nextTry    time.Time
	nextListen time.Time
	graceEnds  time.Time
	merger     merger
}

// NewKeeper calls load for the cell. The keeper calls it again whenever the radio is out of
// the cell, so that it never undoes a "radio up" with newer settings.
func NewKeeper(load func() (Cell, error)) (*Keeper, error) {
	cell, err := load()
	if err != nil {
		return nil, err
	}
	return &Keeper{load: load, adapter: kernelAdapter{}, recordOf: recordOf, cell: cell}, nil
}

// Run keeps the radio in the cell until ctx ends, and then leaves it as it is. It returns at
// once for an interface that is no radio. It calls report after each look, with nil if all is well.
func (k *Keeper) Run(ctx context.Context, report func(Cell, State, *Fault)) {
	// A new start overrules an earlier "radio down".
	if k.record().intent() == givenBack {
		k.record().setIntent(untouched)
	}
	defer func() { k.record().setTrouble(nil) }()
	for {
		unlock := k.record().lock()
		state, err := k.step(ctx, time.Now())
		k.record().setTrouble(asFault(err))
		unlock()
		if ctx.Err() != nil {
			return
		}
		report(k.cell, state, asFault(err))
		if err == nil && !state.Wireless || pause(ctx, lookInterval) != nil {
			return
		}
	}
}

func (k *Keeper) record() record { return k.recordOf(k.cell.Interface) }

// step looks at the radio once, and mends what it can. It fails if the radio is then not in the cell.
func (k *Keeper) step(ctx context.Context, now time.Time) (State, error) {
	state, err := k.adapter.look(k.cell)
	if !state.InCell(k.cell) && k.reload() {
		state, err = k.adapter.look(k.cell)
	}
	switch {
	case err != nil || !state.Wireless:
		return state, err
	case k.record().intent() == givenBack:
		return state, faultf(`run "radio up" as root`, `%s was given back with "radio down"`, k.cell.Interface)
	case state.InCell(k.cell) && k.hasTried:
		return k.stay(ctx, now, state)
	case state.InCell(k.cell):
		k.bssid = state.BSSID
	case state.Busy:
		k.graceEnds = now.Add(sessionGrace)
	case now.Before(k.graceEnds) && !k.cell.Force:
		return state, faultf(`wait, or run "radio up" as root`,
			"%s has lost its WiFi network, and is left %.0f minutes to regain it", k.cell.Interface, sessionGrace.Minutes())
	}
	if k.fault != nil && now.Before(k.nextTry) {
		return state, k.fault
	}
	return k.join(ctx, now, k.bssid)
}

// reload reports whether it could read the cell again. A file that is being edited may not load.
// The interface stays, since the daemon too changes it only at a restart.
func (k *Keeper) reload() bool {
	cell, err := k.load()
	if err != nil {
		return false
	}
	cell.Interface = k.cell.Interface
	k.cell = cell
	return true
}

// stay tends a radio that is in the cell: it listens for a split, and mends one.
func (k *Keeper) stay(ctx context.Context, now time.Time, state State) (State, error) {
	k.bssid = state.BSSID
	k.fault = nil
	k.graceEnds = time.Time{}
	if k.cell.Mesh {
		return state, nil
	}
	if !now.Before(k.nextListen) {
		k.adapter.listen(k.cell)
		k.nextListen = now.Add(listenInterval)
	}
	target := k.merger.target(now, state)
	if target == nil {
		return state, nil
	}
	k.reload() // a BSSID may have been fixed since the start
	if !k.cell.follows() {
		return state, nil
	}
	return k.join(ctx, now, target)
}

// join asks for the given BSSID, if there is one and the configuration allows it.
func (k *Keeper) join(ctx context.Context, now time.Time, bssid net.HardwareAddr) (State, error) {
	cell := k.cell
	if bssid != nil && cell.follows() {
		cell.BSSID = bssid
	}
	state, err := k.adapter.join(ctx, cell)
	k.hasTried = true
	k.fault = err
	k.nextTry = now.Add(retryPause)
	if err == nil {
		k.bssid = state.BSSID
		k.graceEnds = time.Time{}
	}
	return state, err
}

// kernelAdapter finds the interface afresh each time, since a replugged one has a new index.
type kernelAdapter struct{}

func (kernelAdapter) look(c Cell) (State, error) {
	return withDevice(c, func(d *device) (State, error) { return d.look(c) })
}

func (kernelAdapter) join(ctx context.Context, c Cell) (State, error) {
	return withDevice(c, func(d *device) (State, error) { return d.up(ctx, c) })
}

// listen may fail while the radio is busy. The next try comes soon enough.
func (kernelAdapter) listen(c Cell) {
	_, _ = withDevice(c, func(d *device) (State, error) { return State{}, d.listen(c) })
}
