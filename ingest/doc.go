// Package ingest turns a log file into named, timed float64 columns.
//
// It reads CSV and other delimited text, Parquet, PX4 ULog and ArduPilot DataFlash, each also compressed with gzip or
// Zstandard, and tells them apart by content. [Open] finds the columns and the clock, and [Log.Read] streams the columns
// that are asked for, in memory that does not grow with the file. [Inspect] summarises a log.
//
// Nothing is lost or assumed silently. What was dropped is counted in a [Warning]; what is ambiguous is refused with an
// [OptionError] that names the key of the spec that settles it. docs/formats.md has the rules and the limits.
package ingest
