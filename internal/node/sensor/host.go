package sensor

import (
	"fmt"
	"math"
	"strings"

	"github.com/necorpia/necorpia/sensing"
)

// readHost gives the load averages, the share of memory in use in percent, and
// the memory available in MiB.
func readHost(proc string) ([]sensing.Field, error) {
	loads, err := readText(proc, "loadavg")
	if err != nil {
		return nil, err
	}
	var one, five, fifteen float64
	if _, err := fmt.Sscan(loads, &one, &five, &fifteen); err != nil {
		return nil, fmt.Errorf("%s/loadavg: %w", proc, err)
	}
	fields := []sensing.Field{
		{Name: "load1", Value: one},
		{Name: "load5", Value: five},
		{Name: "load15", Value: fifteen},
	}
	memory, err := readText(proc, "meminfo")
	if err != nil {
		return fields, err
	}
	total, hasTotal := kibibytes(memory, "MemTotal:")
	available, hasAvailable := kibibytes(memory, "MemAvailable:")
	if !hasTotal || !hasAvailable || total == 0 {
		return fields, fmt.Errorf("%s/meminfo lacks MemTotal or MemAvailable", proc)
	}
	return append(fields,
		sensing.Field{Name: "memory_used", Value: math.Round(1000*(1-available/total)) / 10},
		sensing.Field{Name: "memory_available", Value: math.Round(available / 1024)},
	), nil
}

func kibibytes(meminfo, key string) (amount float64, ok bool) {
	_, rest, _ := strings.Cut(meminfo, key)
	_, err := fmt.Sscan(rest, &amount)
	return amount, err == nil
}
