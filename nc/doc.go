// Package nc is network coding over GF(2) for sources that have not agreed on
// packet numbers, after Cedric Adjih, Michel Kieffer and Claudio Greco,
// "Network Coding with Random Packet-Index Assignment for Data Collection
// Networks". It knows nothing of networks or of what payloads mean.
//
// Everybody shares a [Generation]: an identifier and the [Shape] of the header.
// A source turns a payload into a [Row] with [Generation.Encode], which sets one
// random bit in each subvector of the coding vector. A relay keeps the rows it
// hears in a [Buffer] and sends random combinations of them. A receiver feeds
// rows to a [Decoder], which returns every source packet that lies in their
// span, even when sources drew the same indices, and without being told how
// many packets there are. [ShapeFor] sizes the header for an expected load.
//
// Payloads are zero-extended: they may differ in length, and come out without
// their trailing zeros. Equal payloads in one generation are one packet.
//
// The hash guards against accidents, not forgery: whoever can add rows can add
// packets, or spoil a generation. Memory and work stay bounded all the same.
//
// A Buffer or a Decoder must not be used by several goroutines at once.
package nc
