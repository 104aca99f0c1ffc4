package apefit_test

import (
	"context"
	"fmt"
	"log"

	"apefit"
	"apefit/model"
)

// The log is simulated: a 3-2-1-1 and a doublet, in 20 s.
func ExampleDesign() {
	spec, err := model.Load("examples/short-period.yaml")
	if err != nil {
		log.Fatal(err)
	}
	ctx := context.Background()
	fitted, err := apefit.Fit(ctx, spec, []string{"examples/logs/short-period.csv"}, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	design, err := apefit.Design(ctx, spec, fitted, apefit.Manoeuvre{
		Inputs: []string{"elevator"}, Limits: map[string]float64{"elevator": 0.05, "alpha": 0.08}, Duration: 10,
	}, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	input, gain := design.Signals[0], design.Parameters[4]
	fmt.Println(len(input.Values), "samples of", input.Name)
	fmt.Println(gain.Name, "gets a smaller error in half the time:", *gain.StdError < *gain.Before)
	// Output:
	// 501 samples of elevator
	// Md gets a smaller error in half the time: true
}
