package control

import (
	"github.com/necorpia/necorpia/internal/host/link"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sts"
)

// Daemon is what the status of a node and of a sink both have.
type Daemon struct {
	Version string     `json:"version"`
	Uptime  float64    `json:"uptime_s"`
	Keys    []string   `json:"keys"` // fingerprints; the first one seals
	Link    link.State `json:"link"`
	// Overrun counts the datagrams dropped because they came faster than they were handled.
	Overrun uint64 `json:"overrun"`
	HTTP    string `json:"http,omitempty"` // the address listened on
}

// NodeStatus is what `necorpiad status` shows.
type NodeStatus struct {
	Name string `json:"name"`
	sts.NodeStatus
	Daemon
	Spool spool.Stats `json:"spool"`
	sampler.Status
}

// SinkStatus is what `necorpia-sink status` shows.
type SinkStatus struct {
	Archive
	sts.SinkStatus
	Daemon
	// StoreError says why readings cannot be stored now, and so get no receipts.
	StoreError string `json:"store_error,omitempty"`
}

// Archive describes a sink's database and outputs.
type Archive struct {
	Readings  int64    `json:"readings"`
	DiskBytes int64    `json:"disk_bytes"`
	Outputs   []Output `json:"outputs"`
}

// Output describes one of a sink's outputs.
type Output struct {
	Name   string `json:"name"`
	Behind int64  `json:"behind"` // readings that it has yet to take
	Error  string `json:"error,omitempty"`
}
