package ingest

import (
	"cmp"
	"runtime"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/csv"
	"apefit/ingest/internal/dataflash"
	"apefit/ingest/internal/parquet"
	"apefit/ingest/internal/source"
	"apefit/ingest/internal/stored"
	"apefit/ingest/internal/ulog"
)

// Log is an open log. It is not safe for concurrent use.
type Log struct {
	path    string
	format  string
	workers int
	file    *stored.File
	view    *view
	timing  *timing
	sha256  string // once a Read has finished
}

// Column describes one column of a log.
type Column struct {
	Name    string // unique in the log
	Type    string // as the format calls it
	Unit    string // empty if the log gives none
	Numeric bool   // whether Read can deliver it; times are delivered as seconds
	Text    bool   // whether Match can compare it; a column of words such as "on" and "off" is Numeric too
	Alias   string // empty, or a second name that Read and Match take: "IMU[0].GyrX" for "IMU.GyrX"; no other column has it
}

// Open opens the log at path, or standard input for "-", and finds its columns and its clock.
func Open(path string, options Options) (*Log, error) {
	l, err := openUntimed(path, options)
	if err != nil {
		return nil, err
	}
	if err := l.chooseTiming(options); err != nil {
		l.Close()
		return nil, locate(path, err)
	}
	return l, nil
}

func openUntimed(path string, options Options) (*Log, error) {
	if err := options.check(); err != nil {
		return nil, locate(path, err)
	}
	file, err := stored.Open(path)
	if err != nil {
		return nil, locate(path, err)
	}
	l := &Log{path: path, file: file, timing: untimed(), workers: cmp.Or(max(options.Workers, 0), runtime.GOMAXPROCS(0))}
	format, reader, err := openFormat(file, options)
	if err != nil {
		l.Close()
		return nil, locate(path, err)
	}
	l.format, l.view = format, newView(reader)
	return l, nil
}

func openFormat(file *stored.File, options Options) (format string, reader source.Reader, err error) {
	switch head := file.Head(); {
	case ulog.Matches(head):
		reader, err = ulog.Open(file.Stream)
		return "ulog", reader, err
	case parquet.Matches(head):
		content, err := file.Seekable()
		if err != nil {
			return "", nil, err
		}
		reader, err = parquet.Open(content, cell.DateOrder(options.DateOrder))
		return "parquet", reader, err
	case dataflash.Matches(head):
		reader, err = dataflash.Open(file.Stream)
		return "dataflash", reader, err
	}
	reader, err = csv.Open(file.Stream, options.csv())
	return "csv", reader, err
}

// Columns describes the log's columns, in the file's order, and then those that Match has added.
func (l *Log) Columns() []Column {
	all := l.view.columns
	columns := make([]Column, len(all))
	for i, c := range all {
		columns[i] = Column{Name: c.Name, Type: c.Type, Unit: c.Unit, Numeric: c.Numeric, Text: c.Text, Alias: c.Alias}
	}
	return columns
}

// Close releases the file.
func (l *Log) Close() error { return l.file.Close() }
