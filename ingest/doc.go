// Package ingest turns a log file into named, timed float64 columns.
//
// It reads CSV and other delimited text, Excel workbooks, Parquet, MATLAB files, PX4 ULog, ArduPilot DataFlash, ROS 2 MCAP
// and WPILOG, each also compressed with gzip or Zstandard, and tells them apart by content.
// [Open] finds the columns and the clock, and [Log.Read] streams the columns
// that are asked for, in memory that does not grow with the file. [Inspect] summarises a log.
//
// Between the two, [Log.Match] turns a text column into a numeric one, and [Log.Select] keeps the rows of one of several
// sensors. [Log.Values] and [Log.Info] give what a log stores beside its signals.
//
// Nothing is lost or assumed silently. What was dropped is counted in a [Warning]; what is ambiguous is refused with an
// [OptionError] that names the key of the spec that settles it. docs/formats.md has the rules and the limits.
package ingest
