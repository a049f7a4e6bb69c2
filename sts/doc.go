// Package sts is the NeCoRPIA protocol: spatio-temporal slots, routes,
// forwarding, receipts and adaptation, as two state machines without I/O.
//
// The owner of a [Node] or a [Sink] hands it each datagram heard, then calls
// Due, broadcasts what that returns, and calls Due again no later than it asks.
// Time is a Duration on any clock that never jumps, and chance comes from a
// given generator, so a seed replays a run. Neither is safe for concurrent use.
//
// docs/protocol.md explains the mechanisms.
package sts
