package main

import (
	"os"
	"runtime"
	"runtime/debug"
)

// postponeCollection lets the heap reach about 64 MB before the first garbage collection, where Go would start at 4 MB.
// A log is read into that much anyway, and the five collections on the way would free next to nothing.
func postponeCollection() {
	if os.Getenv("GOGC") != "" {
		return
	}
	usual := debug.SetGCPercent(1600)
	runtime.AddCleanup(new(*int), func(percent int) { debug.SetGCPercent(percent) }, usual)
}
