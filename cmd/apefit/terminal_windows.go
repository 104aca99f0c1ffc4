package main

import (
	"os"

	"golang.org/x/sys/windows"
)

// enableEscapes turns on the console's virtual-terminal mode, without which it prints escape sequences as text.
// It reports whether that worked: consoles before Windows 10 have no such mode.
func enableEscapes(console *os.File) bool {
	handle := windows.Handle(console.Fd())
	var mode uint32
	return windows.GetConsoleMode(handle, &mode) == nil &&
		windows.SetConsoleMode(handle, mode|windows.ENABLE_PROCESSED_OUTPUT|windows.ENABLE_VIRTUAL_TERMINAL_PROCESSING) == nil
}
