// Package sinkstatus is a sink's status, as the control socket, the page and the
// metrics give it.
package sinkstatus

import (
	"context"

	"github.com/necorpia/necorpia/internal/host/control"
	"github.com/necorpia/necorpia/sts"
)

// A Report is what `necorpia-sink status` shows.
type Report struct {
	Storage
	Site
	sts.SinkStatus
	control.Daemon
	Clock Clock `json:"clock"`
	// StoreError says why readings cannot be stored now, and so get no receipts.
	StoreError string `json:"store_error,omitempty"`
}

// Storage describes a sink's database and outputs.
type Storage struct {
	Readings  int64    `json:"readings"`
	DiskBytes int64    `json:"disk_bytes"`
	Outputs   []Output `json:"outputs"`
}

// Output describes one of a sink's outputs.
type Output struct {
	Name   string `json:"name"`
	Behind int64  `json:"behind"` // readings that it has yet to take
	Error  string `json:"error,omitempty"`
	// Skipped counts the readings that it would not take, since the last resend.
	Skipped     int64  `json:"skipped"`
	LastSkipped string `json:"last_skipped,omitempty"` // its id, and the cause
	// Warning says what is amiss although readings go through.
	Warning string `json:"warning,omitempty"`
}

// Ask returns the status of the sink at socket.
func Ask(ctx context.Context, socket string) (Report, error) {
	var report Report
	err := control.AskStatus(ctx, socket, control.Sink, &report)
	return report, err
}
