package plant

import (
	"bufio"
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
)

// Rounded cuts all but the clock to so many significant digits, and returns the log.
func (l *Log) Rounded(digits int) *Log {
	for _, column := range l.Columns[1:] {
		for k, x := range column {
			column[k], _ = strconv.ParseFloat(strconv.FormatFloat(x, 'g', digits, 64), 64) // it reads what it wrote
		}
	}
	return l
}

// WriteCSV writes the log exactly. NaN gives an empty cell.
func (l *Log) WriteCSV(path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	// A bufio.Writer keeps its first error for Flush.
	out := bufio.NewWriter(file)
	_, _ = out.WriteString(strings.Join(l.Names, ",") + "\n")
	var line []byte
	for k, t := range l.Columns[0] {
		line = strconv.AppendFloat(line[:0], t, 'f', -1, 64)
		for _, column := range l.Columns[1:] {
			line = append(line, ',')
			if !math.IsNaN(column[k]) {
				line = strconv.AppendFloat(line, column[k], 'g', -1, 64)
			}
		}
		_, _ = out.Write(append(line, '\n'))
	}
	return errors.Join(out.Flush(), file.Close())
}
