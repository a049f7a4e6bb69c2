// Package service is what both daemons have around their state machine: the
// link, the clock, the control socket, HTTP, reloading and systemd.
//
// One event loop owns the state machine. Whatever can block runs beside it,
// behind a bounded queue: receiving, spool syncs and database commits.
//
//	link ─▶ inbox ─▶ event loop ─▶ link
//	                  ▲      │
//	send, sensors ─▶ spool   └─▶ committer ─▶ store
//	       (node)                    (sink)
package service
