package control

import "github.com/necorpia/necorpia/internal/host/link"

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
