package sensing

import (
	"bytes"
	"encoding/binary"
	"math"
	"strconv"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
)

// A value starts with a varint. Its low three bits count decimal places, 0 to
// 6, and the rest is the mantissa; or they are all set and the rest is a kind.
const (
	placesBits = 3
	escape     = 1<<placesBits - 1

	// maxExponent is that of the largest power of ten that a float64 holds
	// exactly. Up to it, one multiplication or division rounds correctly.
	maxExponent = 22
)

const (
	kindFalse = iota
	kindTrue
	kindFloat   // eight bytes of IEEE 754
	kindInteger // eight bytes of two's complement
	kindScaled  // exponent, then mantissa
	kindText    // plus the length; that many bytes follow
)

func appendKind(dst []byte, kind int) []byte {
	return binary.AppendUvarint(dst, uint64(kind)<<placesBits|escape)
}

func appendValue(dst []byte, value any) []byte {
	switch value := value.(type) {
	case float64:
		return appendNumber(dst, value)
	case int64:
		if -jsonvalue.MaxExact <= value && value <= jsonvalue.MaxExact {
			return appendNumber(dst, float64(value))
		}
		return binary.BigEndian.AppendUint64(appendKind(dst, kindInteger), uint64(value))
	case string:
		return append(appendKind(dst, kindText+len(value)), value...)
	}
	if value == true {
		return appendKind(dst, kindTrue)
	}
	return appendKind(dst, kindFalse)
}

// appendNumber appends the shortest exact form; on a tie, plain wins over
// scaled, and scaled over IEEE 754.
func appendNumber(dst []byte, number float64) []byte {
	var floatSpace, scaledSpace, plainSpace [16]byte
	best := binary.BigEndian.AppendUint64(appendKind(floatSpace[:0], kindFloat), math.Float64bits(number))
	mantissa, exponent, ok := decimal(number)
	if !ok {
		return append(dst, best...)
	}
	scaled := appendKind(scaledSpace[:0], kindScaled)
	scaled = binary.AppendVarint(scaled, int64(exponent))
	scaled = binary.AppendVarint(scaled, mantissa)
	if len(scaled) <= len(best) {
		best = scaled
	}
	if exponent > -escape && math.Abs(number) <= jsonvalue.MaxExact {
		if exponent > 0 {
			mantissa = int64(number)
			exponent = 0
		}
		plain := binary.AppendUvarint(plainSpace[:0], zigzag(mantissa)<<placesBits|uint64(-exponent))
		if len(plain) <= len(best) {
			best = plain
		}
	}
	return append(dst, best...)
}

// decimal returns the shortest decimal that rounds to number, and whether
// scale gives number back from it.
func decimal(number float64) (mantissa int64, exponent int, ok bool) {
	if number == 0 {
		return 0, 0, !math.Signbit(number)
	}
	var space [32]byte
	digits, power, _ := bytes.Cut(strconv.AppendFloat(space[:0], math.Abs(number), 'e', -1, 64), []byte("e"))
	exponent, _ = strconv.Atoi(string(power))
	exponent++
	for _, digit := range digits {
		if digit != '.' {
			mantissa = mantissa*10 + int64(digit-'0')
			exponent--
		}
	}
	ok = mantissa <= jsonvalue.MaxExact && -maxExponent <= exponent && exponent <= maxExponent
	if number < 0 {
		mantissa = -mantissa
	}
	return mantissa, exponent, ok
}

func scale(mantissa int64, exponent int) float64 {
	if exponent < 0 {
		return float64(mantissa) / math.Pow10(-exponent)
	}
	return float64(mantissa) * math.Pow10(exponent)
}

func (c *cursor) value() any {
	head := c.uvarint()
	if places := int(head & escape); places != escape {
		return scale(unzigzag(head>>placesBits), -places)
	}
	switch kind := head >> placesBits; kind {
	case kindFalse, kindTrue:
		return kind == kindTrue
	case kindFloat:
		return math.Float64frombits(binary.BigEndian.Uint64(c.take(8)))
	case kindInteger:
		return int64(binary.BigEndian.Uint64(c.take(8)))
	case kindScaled:
		exponent := int(unzigzag(c.uvarint()))
		return scale(unzigzag(c.uvarint()), exponent)
	default:
		return string(c.take(int(min(kind-kindText, MaxPayload))))
	}
}
