package sensor

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"

	"github.com/necorpia/necorpia/internal/text/lazyregexp"
)

// maxAttribute is more than any attribute that we read, and all we need of /proc/meminfo.
const maxAttribute = 4096

// A device is one entry of a bus.
type device struct {
	folder  string // holds its attributes
	entry   string // such as hwmon3; may change at the next boot
	name    string
	label   string // a better name for its readings, if any
	address string // the hardware that it sits on, if known
	driver  string // that hardware's driver, if known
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

var digits = lazyregexp.New(`\d+`)

func sortKey(name string) string {
	return digits.ReplaceAllStringFunc(name, func(number string) string { return fmt.Sprintf("%08s", number) })
}

// readText returns an attribute. It does not use package os, which takes EAGAIN to mean
// "wait until the file is readable". A driver means "not now" by it, and never wakes the reader.
func readText(folder, name string) (string, error) {
	path := filepath.Join(folder, name)
	descriptor, err := uninterrupted(func() (int, error) {
		return syscall.Open(path, syscall.O_RDONLY|syscall.O_CLOEXEC, 0)
	})
	if err != nil {
		return "", &os.PathError{Op: "open", Path: path, Err: err}
	}
	defer func() { _ = syscall.Close(descriptor) }()
	data, err := readDescriptor(descriptor)
	if err != nil {
		return "", &os.PathError{Op: "read", Path: path, Err: err}
	}
	return strings.Trim(string(data), "\x00 \t\r\n"), nil
}

// readDescriptor reads to the end, or to maxAttribute bytes.
func readDescriptor(descriptor int) ([]byte, error) {
	data := make([]byte, maxAttribute)
	filled := 0
	for filled < len(data) {
		count, err := uninterrupted(func() (int, error) { return syscall.Read(descriptor, data[filled:]) })
		if err != nil {
			return nil, err
		}
		if count == 0 {
			break
		}
		filled += count
	}
	return data[:filled], nil
}

// uninterrupted repeats a system call that a signal cut short.
func uninterrupted(call func() (int, error)) (result int, err error) {
	const maxTries = 10
	for range maxTries {
		result, err = call()
		if !errors.Is(err, syscall.EINTR) {
			break
		}
	}
	return result, err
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
