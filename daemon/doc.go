// Package daemon runs a node or a sink: here sockets, timers and disks meet the
// state machines of package sts.
//
// One event loop owns the state machine. Whatever can block runs beside it,
// behind a bounded queue: receiving, spool syncs and database commits.
//
//	link ─▶ inbox ─▶ event loop ─▶ link
//	                  ▲      │
//	send, sensors ─▶ spool   └─▶ committer ─▶ store
//	       (node)                    (sink)
//
// The package serves the commands necorpiad and necorpia-sink. To embed the
// protocol in another program, use package sts.
package daemon
