package sensor

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/necorpia/necorpia/sensing"
)

const (
	// maxAttribute is more than any attribute that we read, and all we need of /proc/meminfo.
	maxAttribute = 4096
	// significantDigits exceeds what sensors resolve; more would only cost airtime.
	significantDigits = 7
)

// A device is one entry of a bus.
type device struct {
	folder  string // holds its attributes
	entry   string // such as hwmon3; may change at the next boot
	name    string
	label   string // a better name for its readings, if any
	address string // the hardware that it sits on, if known
}

func matching(devices []device, spec Spec) []device {
	return slices.DeleteFunc(slices.Clone(devices), func(d device) bool {
		atAddress := spec.Address == "" || spec.Address == d.address || spec.Address == d.entry
		return !strings.EqualFold(d.name, spec.Device) || !atAddress
	})
}

// addressAmong returns what tells d from other devices of its name: its hardware's
// address if that is known and unique, or else its entry.
func (d device) addressAmong(twins []device) string {
	if d.address == "" || len(matching(twins, Spec{Device: d.name, Address: d.address})) > 1 {
		return d.entry
	}
	return d.address
}

// entries lists the names in a folder, with numbers in order: temp2 before
// temp10. A folder that cannot be read has none.
func entries(folder string) []string {
	list, _ := os.ReadDir(folder)
	names := make([]string, len(list))
	for i, entry := range list {
		names[i] = entry.Name()
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(sortKey(a), sortKey(b)) })
	return names
}

var (
	digits     = regexp.MustCompile(`\d+`)
	notInNames = regexp.MustCompile(`[^a-z0-9]+`)
)

func sortKey(name string) string {
	return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%08s", number) })
}

func readText(folder, name string) (string, error) {
	file, err := os.Open(filepath.Join(folder, name))
	if err != nil {
		return "", err
	}
	defer file.Close()
	data, err := io.ReadAll(io.LimitReader(file, maxAttribute))
	return strings.Trim(string(data), "\x00 \t\r\n"), err
}

// optionalText is empty if the attribute is absent.
func optionalText(folder, name string) string {
	text, _ := readText(folder, name)
	return strings.ToValidUTF8(text, "")
}

func readNumber(folder, name string) (float64, error) {
	text, err := readText(folder, name)
	if err != nil {
		return 0, err
	}
	number, err := strconv.ParseFloat(text, 64)
	if err != nil || math.IsNaN(number) || math.IsInf(number, 0) {
		return 0, fmt.Errorf("%s holds %.20q, not a number", filepath.Join(folder, name), text)
	}
	return number, nil
}

// A quantity is a kernel channel type in everyday terms.
type quantity struct {
	name     string
	exponent int // the power of ten from the kernel's unit to ours
}

var millidegrees = quantity{"temperature", -3}

// convert keeps whole numbers exact, and rounds others.
func (q quantity) convert(value float64) float64 {
	precision := -1
	if value != math.Trunc(value) && math.Abs(value) < math.Pow10(significantDigits) {
		precision = significantDigits - 1
	}
	mantissa, power, _ := strings.Cut(strconv.FormatFloat(value, 'e', precision, 64), "e")
	exponent, _ := strconv.Atoi(power)
	converted, _ := strconv.ParseFloat(mantissa+"e"+strconv.Itoa(exponent+q.exponent), 64)
	if converted == 0 {
		return 0 // not -0, which a negative scale gives
	}
	return converted
}

func readField(folder, file, name string, q quantity) ([]sensing.Field, error) {
	value, err := readNumber(folder, file)
	if err != nil {
		return nil, err
	}
	return []sensing.Field{{Name: name, Value: q.convert(value)}}, nil
}

// A channel is one value of a device, before it has a name.
type channel struct {
	quantity        quantity
	index, modifier string // as in the attribute's name
	label           string
	read            func(name string) ([]sensing.Field, error)
}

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
// channel that is switched off is no failure.
func readChannels(channels []channel) (fields []sensing.Field, failure error) {
	for _, c := range channels {
		values, err := c.read(c.fieldName(channels))
		if !errors.Is(err, syscall.ENODATA) {
			failure = cmp.Or(failure, err)
		}
		fields = append(fields, values...)
	}
	return fields, failure
}
