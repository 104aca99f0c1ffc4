package ingest_test

import (
	"fmt"
	"log"

	"apefit/ingest"
)

func Example() {
	file, err := ingest.Open("testdata/bench.csv", ingest.Options{})
	if err != nil {
		log.Fatal(err)
	}
	defer file.Close()
	for _, c := range file.Columns() {
		fmt.Printf("%s in %s\n", c.Name, c.Unit)
	}
	var time, force []float64
	summary, err := file.Read([]string{"Kraft"}, func(c *ingest.Chunk) error {
		time, force = append(time, c.Time...), append(force, c.Values[0]...)
		return nil
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(time, force)
	fmt.Println(summary.Warnings[0].Message)
	// Output:
	// Zeit in ms
	// Weg in mm
	// Kraft in N
	// [0 0.01 0.02 0.03] [1.5 1.75 NaN 2.25]
	// dropped 1 cell that cannot be read as a number, first "OVER" in column "Kraft" on line 6
}
