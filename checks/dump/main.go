// Dump prints what the ingest package reads from a log, for checks/readers.py to compare with other readers.
//
// It writes one JSON document. Numbers are little-endian float64 in base64, since JSON has no NaN.
package main

import (
	"encoding/binary"
	"encoding/json"
	"flag"
	"log"
	"math"
	"os"
	"strings"

	"apefit/ingest"
)

type column struct {
	ingest.Column
	Time, Values []byte
}

func main() {
	log.SetFlags(0)
	var options ingest.Options
	flag.Float64Var(&options.Rate, "rate", 0, "rows a second, for a table with no clock")
	flag.StringVar(&options.Sheet, "sheet", "", "the sheet of a workbook")
	prefix := flag.String("prefix", "", "read only the columns whose names begin so")
	var matches [][2]string
	flag.Func("match", "also read where a text column holds a text, given as `COLUMN=TEXT`", func(argument string) error {
		column, text, _ := strings.Cut(argument, "=")
		matches = append(matches, [2]string{column, text})
		return nil
	})
	flag.Parse()
	if err := dump(flag.Arg(0), options, *prefix, matches); err != nil {
		log.Fatal(err)
	}
}

func dump(path string, options ingest.Options, prefix string, matches [][2]string) error {
	file, err := ingest.Open(path, options)
	if err != nil {
		return err
	}
	defer file.Close()
	for _, m := range matches {
		if _, err := file.Match(m[0], m[1]); err != nil {
			return err
		}
	}
	values, err := file.Values()
	if err != nil {
		return err
	}
	var columns, numeric []*column
	var names []string
	for _, c := range file.Columns() {
		if !strings.HasPrefix(c.Name, prefix) {
			continue
		}
		columns = append(columns, &column{Column: c})
		if c.Numeric {
			names, numeric = append(names, c.Name), append(numeric, columns[len(columns)-1])
		}
	}
	summary, err := file.Read(names, func(chunk *ingest.Chunk) error {
		for j, i := range chunk.Columns {
			numeric[i].Time = appendFloats(numeric[i].Time, chunk.Time)
			numeric[i].Values = appendFloats(numeric[i].Values, chunk.Values[j])
		}
		return nil
	})
	if err != nil {
		return err
	}
	return json.NewEncoder(os.Stdout).Encode(struct {
		*ingest.Summary
		Columns []*column
		Stored  []ingest.Value
	}{summary, columns, values})
}

func appendFloats(data []byte, values []float64) []byte {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return data
}
