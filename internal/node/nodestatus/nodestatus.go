// Package nodestatus is a node's status, as the control socket and the metrics give it.
package nodestatus

import (
	"context"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/internal/node/sampler"
	"github.com/necorpia/necorpia/internal/node/spool"
	"github.com/necorpia/necorpia/sts"
)

// A Report is what `necorpiad status` shows.
type Report struct {
	Name string `json:"name"`
	sts.NodeStatus
	control.Daemon
	Spool spool.Stats `json:"spool"`
	// DiskError says why the spool cannot be written now, so that readings are refused.
	DiskError string `json:"disk_error,omitempty"`
	sampler.Status
}

// Ask returns the status of the node at socket.
func Ask(ctx context.Context, socket string) (Report, error) {
	var report Report
	err := control.AskStatus(ctx, socket, control.Node, &report)
	return report, err
}
