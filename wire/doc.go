// Package wire is NeCoRPIA's datagram as a program meets it: its size and cost
// in air, the key and the seal, and what a sink announces to its nodes.
//
// What lies inside the seal is read and written only by package sts, and grows
// from release to release. docs/wire-format.md gives every byte.
package wire
