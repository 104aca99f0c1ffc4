package ingest

import (
	"cmp"
	"errors"
	"io"
	"os"
	"runtime"
	"sync/atomic"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/csv"
	"apefit/ingest/internal/dataflash"
	"apefit/ingest/internal/foreign"
	"apefit/ingest/internal/mat"
	"apefit/ingest/internal/mcap"
	"apefit/ingest/internal/parquet"
	"apefit/ingest/internal/source"
	"apefit/ingest/internal/stored"
	"apefit/ingest/internal/ulog"
	"apefit/ingest/internal/wpilog"
	"apefit/ingest/internal/xlsx"
)

// Log is an open log. It is not safe for concurrent use.
type Log struct {
	path    string
	format  string
	workers int
	storage storage
	view    *view
	timing  *timing
	sha256  string // once a Read has finished
}

// storage is the file or the folder that a log is in.
type storage interface {
	SHA256(abandon *atomic.Bool) (string, error)
	Close() error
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
// The path may be that of a rosbag2 folder, or of a folder of Parquet parts.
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
	l := &Log{path: path, timing: untimed(), workers: cmp.Or(max(options.Workers, 0), runtime.GOMAXPROCS(0))}
	reader, err := l.openReader(options)
	if err != nil {
		if l.storage != nil {
			l.Close()
		}
		return nil, locate(path, err)
	}
	l.view = newView(reader)
	return l, nil
}

func (l *Log) openReader(options Options) (reader source.Reader, err error) {
	if info, err := os.Stat(l.path); err == nil && info.IsDir() && l.path != "-" {
		folder := &stored.Folder{Path: l.path}
		l.storage = folder
		l.format, reader, err = openFolder(folder, options)
		return reader, err
	}
	file, err := stored.Open(l.path)
	if err != nil {
		return nil, err
	}
	l.storage = file
	l.format, reader, err = openFile(file, options)
	if l.format == "csv" && errors.Is(err, ErrNotALog) {
		err = cmp.Or(foreign.ByName(l.path), err)
	}
	return reader, err
}

func openFile(file *stored.File, options Options) (format string, reader source.Reader, err error) {
	head := file.Head()
	var content *io.SectionReader
	if parquet.Matches(head) || mat.Matches(head) || xlsx.Matches(head) {
		if content, err = file.Seekable(); err != nil {
			return "", nil, err
		}
	}
	switch refusal := foreign.ByContent(head); {
	case ulog.Matches(head):
		reader, err = ulog.Open(file.Stream)
		return "ulog", reader, err
	case parquet.Matches(head):
		reader, err = parquet.Open(content, cell.DateOrder(options.DateOrder))
		return "parquet", reader, err
	case mcap.Matches(head):
		reader, err = mcap.Open([]mcap.File{{Stream: file.Stream}})
		return "mcap", reader, err
	case wpilog.Matches(head):
		reader, err = wpilog.Open(file.Stream)
		return "wpilog", reader, err
	case xlsx.Matches(head):
		reader, err = xlsx.Open(content, options.Sheet, options.csv(), file.Scratch)
		return "xlsx", reader, err
	case mat.Matches(head):
		reader, err = mat.Open(content, file.Scratch)
		return "mat", reader, err
	case refusal != nil:
		return "", nil, refusal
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
func (l *Log) Close() error { return l.storage.Close() }
