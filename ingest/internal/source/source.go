// Package source is what a file format gives the ingest package: columns, and rows with raw stamps in file order.
package source

// Column describes one column. Columns with the same Clock share their stamps.
type Column struct {
	Name, Type, Unit, Clock string
	Numeric                 bool
}

// Rows is a run of consecutive rows of one clock of a flight log. It is valid until the callback returns.
type Rows struct {
	Columns []int       // positions in the request; all those of this clock
	Micros  []int64     // stamps as logged: they may be zero, repeated or out of order
	Values  [][]float64 // Values[i] belongs to Columns[i]
}

// Losses is what a reader could not recover.
type Losses struct {
	Dropouts [][2]int64 // spans in µs that the log marks as lost
	Damaged  int64      // bytes skipped inside the file
	CutOff   int64      // bytes of an unfinished last record
}

// FlightLog is a binary log in which each message type has a clock of its own.
type FlightLog interface {
	Columns() []Column
	// Read streams the columns with the given indices into Columns. It may be called more than once.
	Read(columns []int, each func(*Rows) error) (Losses, error)
}
