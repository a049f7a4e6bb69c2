package sensor

import (
	"cmp"
	"errors"
	"strings"
	"syscall"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
	"github.com/necorpia/necorpia/sensing"
)

// A channel is one value of a device, before it has a name.
type channel struct {
	quantity        quantity
	index, modifier string // as in the attribute's name
	label           string
	read            func(name string) ([]sensing.Field, error)
}

var notInNames = lazyregexp.New(`[^a-z0-9]+`)

// fieldName leaves out the index unless another channel would have the same name.
func (c channel) fieldName(all []channel) string {
	join := func(parts ...string) string {
		return strings.Trim(notInNames.ReplaceAllString(strings.ToLower(strings.Join(parts, "_")), "_"), "_")
	}
	short := func(c channel) string { return join(c.quantity.name, c.modifier, c.label) }
	twins := 0
	for _, other := range all {
		if short(other) == short(c) {
			twins++
		}
	}
	if twins == 1 {
		return short(c)
	}
	return join(c.quantity.name+c.index, c.modifier, c.label)
}

// readChannels returns the values that it can read, and the first failure. A
// channel that is switched off is no failure. It calls progress after each channel.
func readChannels(channels []channel, progress func()) (fields []sensing.Field, failure error) {
	for _, c := range channels {
		values, err := c.read(c.fieldName(channels))
		if !errors.Is(err, syscall.ENODATA) {
			failure = cmp.Or(failure, err)
		}
		fields = append(fields, values...)
		progress()
	}
	return fields, failure
}

func readField(folder, file, name string, q quantity) ([]sensing.Field, error) {
	value, err := readNumber(folder, file)
	if err != nil {
		return nil, err
	}
	return q.field(name, value)
}
