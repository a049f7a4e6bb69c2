// Package wire is the layout of NeCoRPIA's datagrams: sealing, sections, the
// signed control header with its receipts, coded rows, and the packets inside
// them. docs/wire-format.md gives every byte.
//
// Parsers check each length before reading and change no state.
package wire
