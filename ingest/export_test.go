package ingest

// HasTopics tells the tests that a column need not be in every run.
func (l *Log) HasTopics() bool { return l.isFlightLog() }
