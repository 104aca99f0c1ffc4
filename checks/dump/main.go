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
	flag.Parse()
	if err := dump(flag.Arg(0), options); err != nil {
		log.Fatal(err)
	}
}

func dump(path string, options ingest.Options) error {
	file, err := ingest.Open(path, options)
	if err != nil {
		return err
	}
	defer file.Close()
	var columns, numeric []*column
	var names []string
	for _, c := range file.Columns() {
		if columns = append(columns, &column{Column: c}); c.Numeric {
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
	}{summary, columns})
}

func appendFloats(data []byte, values []float64) []byte {
	for _, v := range values {
		data = binary.LittleEndian.AppendUint64(data, math.Float64bits(v))
	}
	return data
}
