//go:build m4ri

package bench

// #cgo LDFLAGS: -lm4ri -lm
// #include <m4ri/m4ri.h>
//
// static word *row_of(mzd_t *matrix, rci_t row) { return mzd_row(matrix, row); }
import "C"

import (
	"time"
	"unsafe"

	"github.com/necorpia/necorpia/nc"
)

// timeM4RI returns how long each of M4RI's routines takes to bring a random
// matrix of that size to reduced row echelon form. Among dense matrices that is
// its best case: the pivots are the first columns, with no gaps to skip.
func timeM4RI(rows, rowBytes int) []time.Duration {
	matrix := C.mzd_init(C.rci_t(rows), C.rci_t(8*rowBytes))
	defer C.mzd_free(matrix)
	return timeRoutines(matrix, func() { C.mzd_randomize(matrix) })
}

// timeM4RIOn is timeM4RI for given rows, of at most rowBytes each.
func timeM4RIOn(rows []nc.Row, rowBytes int) []time.Duration {
	matrix := C.mzd_init(C.rci_t(len(rows)), C.rci_t(8*rowBytes))
	defer C.mzd_free(matrix)
	return timeRoutines(matrix, func() {
		for i, row := range rows {
			// On a little-endian machine, M4RI orders the columns as a Row does.
			memory := unsafe.Slice((*byte)(unsafe.Pointer(C.row_of(matrix, C.rci_t(i)))), rowBytes)
			clear(memory[copy(memory, row):])
		}
	})
}

// timeRoutines times each routine once. Before each, fill sets the matrix, untimed.
func timeRoutines(matrix *C.mzd_t, fill func()) []time.Duration {
	var times []time.Duration
	for _, reduce := range []func(){
		func() { C.mzd_echelonize_m4ri(matrix, 1, 0) },
		func() { C.mzd_echelonize_pluq(matrix, 1) },
		func() { C.mzd_echelonize(matrix, 1) },
		func() { C.mzd_echelonize_naive(matrix, 1) },
	} {
		fill()
		times = append(times, cpuTime(reduce))
	}
	return times
}
