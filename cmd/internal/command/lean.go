package command

import (
	"os"
	"runtime"
	"runtime/debug"
)

// leanGCPercent is how much the heap may grow between two collections. It also
// lowers the smallest heap that Go collects, from 4 MB to 1 MB. Less saves no more.
const leanGCPercent = 25

// RunLean saves 3 MB of memory, unless the environment says otherwise. It is for a process
// with one loop and a small heap, where more threads and rarer collections gain nothing.
func RunLean() {
	// This comes first, since a collection would start a worker for each processor.
	if os.Getenv("GOMAXPROCS") == "" {
		runtime.GOMAXPROCS(1)
	}
	if os.Getenv("GOGC") == "" {
		debug.SetGCPercent(leanGCPercent)
	}
}
