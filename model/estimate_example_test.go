package model_test

import (
	"fmt"
	"log"

	"apefit/ingest"
	"apefit/model"
	"apefit/nbe"
)

func must[T any](value T, err error) T {
	if err != nil {
		log.Fatal(err)
	}
	return value
}

// From a log to an estimate, by the paper's estimator. The log is a table with no gaps; the truth is 2, 20 and 30.
func Example_logToEstimate() {
	spec := must(model.Load("../examples/spring.yaml"))
	file := must(ingest.Open("../examples/logs/spring.parquet", ingest.Options{}))
	defer file.Close()

	var columns, used []string
	for _, c := range file.Columns() {
		columns = append(columns, c.Name)
	}
	program := must(spec.Compile(columns))
	for _, in := range program.Inputs() {
		used = append(used, in.Column)
	}

	n := len(spec.Parameters)
	config := nbe.PaperConfig(nbe.NBE, n)
	config.L0 = 0.02 // remember the whole minute
	filter, estimator := nbe.NewFilter(0.1, 2, n+1), must(nbe.New(nbe.NBE, config))
	row := make([]float64, n+1) // Φ, then Y
	stream := must(program.Stream(model.StreamOptions{Step: 0.01}, func(rows *model.Rows) error {
		for k, h := range rows.Equations[0].Span {
			for i, column := range rows.Equations[0].Columns {
				row[i] = column[k]
			}
			filter.Step(h, row)
			estimator.Step(h, row[:n], row[n:])
		}
		return nil
	}))

	must(file.Read(used, func(c *ingest.Chunk) error { return stream.Push(c.Time, c.Values) }))
	if err := stream.Break(); err != nil {
		log.Fatal(err)
	}
	fmt.Printf("%.0f\n", estimator.Theta())
	// Output: [2 20 30]
}
