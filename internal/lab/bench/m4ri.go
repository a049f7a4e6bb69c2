//go:build m4ri

package bench

// #cgo LDFLAGS: -lm4ri -lm
// #include <m4ri/m4ri.h>
import "C"

import "time"

// timeM4RI returns how long each of M4RI's routines takes to bring a random
// matrix of that many rows to reduced row echelon form. A random matrix is its
// best case: the pivots are the first columns, with no gaps to skip.
func timeM4RI(rows int) []time.Duration {
	matrix := C.mzd_init(C.rci_t(rows), 8*RowBytes)
	defer C.mzd_free(matrix)
	var times []time.Duration
	for _, reduce := range []func(){
		func() { C.mzd_echelonize_m4ri(matrix, 1, 0) },
		func() { C.mzd_echelonize_pluq(matrix, 1) },
		func() { C.mzd_echelonize(matrix, 1) },
		func() { C.mzd_echelonize_naive(matrix, 1) },
	} {
		C.mzd_randomize(matrix)
		times = append(times, cpuTime(reduce))
	}
	return times
}
