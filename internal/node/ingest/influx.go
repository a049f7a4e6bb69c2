package ingest

import (
	"errors"
	"fmt"
	"strconv"
	"time"

	"github.com/influxdata/line-protocol/v2/lineprotocol"

	"github.com/necorpia/necorpia/internal/text/jsonvalue"
	"github.com/necorpia/necorpia/sensing"
)

func isInflux(text string) bool {
	_, _, err := decodePoint(text)
	return err == nil
}

// parseInflux takes the measurement as the sensor. Tags and fields are values,
// but for those named after a part of a reading.
func (p *parser) parseInflux(text string) (sensing.Reading, error) {
	point, stamp, err := decodePoint(text)
	if syntax := new(lineprotocol.DecodeError); errors.As(err, &syntax) {
		err = fmt.Errorf("not line protocol at column %d: %w", syntax.Column, syntax.Err)
	}
	if err == nil && stamp != nil {
		point.Time, err = p.influxTime(string(stamp))
	}
	if err != nil {
		return sensing.Reading{}, err
	}
	r := draft{Reading: sensing.Reading{Time: point.Time, Sensor: point.Sensor}}
	for _, field := range point.Values {
		r.add(roleOf(field.Name), field)
	}
	reading := r.reading()
	return reading, p.dropMissing(&reading)
}

// decodePoint leaves the time as it is written, or nil.
func decodePoint(text string) (r sensing.Reading, stamp []byte, err error) {
	decoder := lineprotocol.NewDecoderWithBytes([]byte(text))
	if !decoder.Next() {
		return r, nil, errNothing
	}
	measurement, err := decoder.Measurement()
	if err != nil {
		return r, nil, err
	}
	r.Sensor = string(measurement)
	for {
		key, value, err := decoder.NextTag()
		if err != nil {
			return r, nil, err
		}
		if key == nil {
			break
		}
		r.Values = append(r.Values, sensing.Field{Name: string(key), Value: string(value)})
	}
	for {
		key, value, err := decoder.NextField()
		if err != nil {
			return r, nil, err
		}
		if key == nil {
			break
		}
		field := sensing.Field{Name: string(key), Value: value.Interface()}
		if kind := value.Kind(); kind == lineprotocol.Int || kind == lineprotocol.Uint {
			if field.Value, err = jsonvalue.ParseNumber(fmt.Sprint(field.Value)); err != nil {
				return r, nil, fmt.Errorf("field %.40q: %w", field.Name, err)
			}
		}
		r.Values = append(r.Values, field)
	}
	stamp, err = decoder.TimeBytes()
	return r, stamp, err
}

// influxTime reads nanoseconds, unless a coarser unit gives a time in this century.
func (p *parser) influxTime(stamp string) (time.Time, error) {
	count, err := strconv.ParseInt(stamp, 10, 64)
	if err != nil {
		return time.Time{}, fmt.Errorf("timestamp %.40s is not a 64-bit integer", stamp)
	}
	literal := time.Unix(0, count).UTC()
	if moment, ok := unixTime(stamp); ok && moment.Year() > 2000 && !moment.Equal(literal) {
		p.note("timestamp %s is taken for %s, and so not in nanoseconds", stamp, moment.Format(time.RFC3339))
		return moment, nil
	}
	return literal, nil
}
