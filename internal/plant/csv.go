package plant

import (
	"bufio"
	"errors"
	"math"
	"os"
	"strconv"
	"strings"
)

// WriteCSV writes the log with the given number of significant digits (−1: exact). NaN gives an empty cell.
// The clock is always exact.
func (l *Log) WriteCSV(path string, digits int) error {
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
		if t == math.Trunc(t) {
			line = append(line, ".0"...) // a clock of whole numbers would need a unit
		}
		for _, column := range l.Columns[1:] {
			if line = append(line, ','); !math.IsNaN(column[k]) {
				line = strconv.AppendFloat(line, column[k], 'g', digits, 64)
			}
		}
		_, _ = out.Write(append(line, '\n'))
	}
	return errors.Join(out.Flush(), file.Close())
}
