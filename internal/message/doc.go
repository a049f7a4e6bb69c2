// Package message is the inside of a datagram's seal: its sections, the signed
// control header with its receipts, coded rows, and the packets inside them.
// docs/wire-format.md gives every byte.
//
// Parsers check each length before reading and change no state.
package message
