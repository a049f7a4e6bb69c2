package message

import "fmt"

// A ShortID stands for a sender among its neighbours. Zero is nobody.
type ShortID uint16

// Short returns the short id of a sender.
func Short(sender uint64) ShortID { return ShortID(sender >> 48) }

// String returns four hexadecimal digits.
func (id ShortID) String() string { return fmt.Sprintf("%04x", uint16(id)) }

// A SinkID stands for a sink, until it starts again. Zero is no sink.
type SinkID uint32

// SinkOf returns the id of the sink that sends as sender.
func SinkOf(sender uint64) SinkID { return SinkID(sender >> 32) }

// Short returns the sink's id as a neighbour.
func (id SinkID) Short() ShortID { return ShortID(id >> 16) }
