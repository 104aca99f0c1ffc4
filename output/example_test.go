package output_test

import (
	"fmt"
	"log"
	"os"

	"apefit/output"
)

func Example() {
	dir, err := os.MkdirTemp("", "results")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	folder, err := output.Create(dir, output.Metadata{Parameters: []string{"c"}})
	if err != nil {
		log.Fatal(err)
	}
	defer folder.Abort()

	theta := output.NewSeries("c", 0, 2)
	theta.Add([]float64{0, 1, 2}, []float64{0, 9, 10})
	result := &output.Result{Format: output.Format, Verdict: output.Sufficient, Parameters: []output.Parameter{
		{Quantity: output.Quantity{Name: "c", Estimate: new(10.0), Identified: true}},
	}}
	if err := folder.WriteReport(result, &output.Plots{Theta: []*output.Series{theta}}); err != nil {
		log.Fatal(err)
	}
	if err := folder.Commit(result); err != nil {
		log.Fatal(err)
	}

	saved, err := output.ReadResult(dir)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(saved.Verdict, saved.Parameters[0].Name, *saved.Parameters[0].Estimate)
	// Output: sufficient c 10
}
