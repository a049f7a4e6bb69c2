package message

import (
	"bytes"
	"encoding/binary"
	"math"
	"time"

	"github.com/necorpia/necorpia/internal/dating"
	"github.com/necorpia/necorpia/sensing"
)

const (
	// vouchedMark goes before a reading whose time the sink must not suspect. No
	// reading starts with it, and only a sink that sends headerClock gets it.
	vouchedMark = 1
)

// appendClock writes each run as: id u32, doubt u8, shift sv in milliseconds.
func appendClock(b []byte, news dating.News) []byte {
	for _, run := range news {
		b = binary.BigEndian.AppendUint32(b, run.ID)
		b = append(b, byte(run.Doubt))
		b = binary.AppendVarint(b, run.Shift.Milliseconds())
	}
	return b
}

// clock reads the first MaxNews runs. A grade that a later release added counts as Doubted.
func (c *cursor) clock() (news dating.News) {
	const longestShift = math.MaxInt64 / int64(time.Millisecond)
	for len(c.rest) > 0 && len(news) < dating.MaxNews {
		run := dating.Run{ID: c.u32()}
		run.Doubt = min(dating.Doubt(c.u8()), dating.Doubted)
		millis := c.varint()
		if run.ID == 0 || millis > longestShift || millis < -longestShift {
			c.fail()
		}
		run.Shift = time.Duration(millis) * time.Millisecond
		news = append(news, run)
	}
	return news
}

// Vouch returns an encoded reading with the mark that ParseArrival reads as Vouched.
func Vouch(payload []byte) []byte { return append([]byte{vouchedMark}, payload...) }

// ParseArrival reads an encoded reading, which may be vouched for.
func ParseArrival(payload []byte) (dating.Arrival, error) {
	payload, vouched := bytes.CutPrefix(payload, []byte{vouchedMark})
	reading, err := sensing.Decode(payload)
	return dating.Arrival{Reading: reading, Vouched: vouched}, err
}
