package spool

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"time"

	"github.com/necorpia/necorpia/sts"
)

// A file is records followed by endMark. Integers are little-endian.
//
//	0       2          6        8      16       24
//	| magic | checksum | length | boot | uptime | payload ... |
const (
	recordMagic = "\xa7\x5c"
	checksumAt  = 2
	lengthAt    = 6
	bootAt      = 8
	uptimeAt    = 16
	headerBytes = 24
	maxPayload  = math.MaxUint16

	// endMark is overwritten by each append, so that a cut shows even when it
	// falls between two records.
	endMark = "\xa7END"

	// removedMask is XORed into the checksum of a removed record. Its four
	// bytes are non-zero and differ, so no simple damage passes for a removal.
	removedMask = 0x6b1d93e5
)

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

// record is one parsed record. Its payload shares the bytes it was read from.
type record struct {
	sts.Entry
	removed bool
}

func recordBytes(e sts.Entry) int { return headerBytes + len(e.Payload) }

// appendRecord seeds the checksum with the file's random salt, so that neither
// a payload that imitates a record nor a stale block of another file is ever
// taken for one.
func appendRecord(dst []byte, salt uint32, e sts.Entry) []byte {
	start := len(dst)
	dst = append(dst, recordMagic+"\x00\x00\x00\x00"...)
	dst = binary.LittleEndian.AppendUint16(dst, uint16(len(e.Payload)))
	dst = binary.LittleEndian.AppendUint64(dst, e.Boot)
	dst = binary.LittleEndian.AppendUint64(dst, uint64(e.Uptime))
	dst = append(dst, e.Payload...)
	binary.LittleEndian.PutUint32(dst[start+checksumAt:], crc32.Update(salt, castagnoli, dst[start+lengthAt:]))
	return dst
}

// parseRecord reads the record at the start of data, if an intact one is there.
func parseRecord(data []byte, salt uint32) (record, bool) {
	if len(data) < headerBytes || string(data[:checksumAt]) != recordMagic {
		return record{}, false
	}
	end := headerBytes + int(binary.LittleEndian.Uint16(data[lengthAt:]))
	if len(data) < end {
		return record{}, false
	}
	mask := binary.LittleEndian.Uint32(data[checksumAt:]) ^ crc32.Update(salt, castagnoli, data[lengthAt:end])
	if mask != 0 && mask != removedMask {
		return record{}, false
	}
	return record{
		Entry: sts.Entry{
			Payload: data[headerBytes:end:end],
			Boot:    binary.LittleEndian.Uint64(data[bootAt:]),
			Uptime:  time.Duration(binary.LittleEndian.Uint64(data[uptimeAt:])),
		},
		removed: mask == removedMask,
	}, true
}

// Damage measures what could not be read.
type Damage struct {
	Places int   `json:"places"` // unreadable stretches and cut ends
	Bytes  int64 `json:"bytes"`  // their size; what a cut took away is unknown
}

func (d *Damage) add(more Damage) {
	d.Places += more.Places
	d.Bytes += more.Bytes
}

// scan calls found for each intact record of a file that is not removed.
func scan(data []byte, salt uint32, found func(offset int, e sts.Entry)) Damage {
	var damage Damage
	inDamage := false
	offset := 0
	for offset < len(data) {
		if string(data[offset:]) == endMark {
			return damage
		}
		r, intact := parseRecord(data[offset:], salt)
		if !intact {
			if !inDamage {
				damage.Places++
			}
			inDamage = true
			damage.Bytes++
			offset++
			continue
		}
		if !r.removed {
			found(offset, r.Entry)
		}
		inDamage = false
		offset += recordBytes(r.Entry)
	}
	if !inDamage {
		damage.Places++ // cut between two records
	}
	return damage
}
