package apefit_test

import (
	"context"
	"fmt"
	"log"

	"apefit"
	"apefit/model"
)

// The log is simulated, and its truth is 2, 20 and 30.
func ExampleFit() {
	spec, err := model.Load("examples/spring.yaml")
	if err != nil {
		log.Fatal(err)
	}
	result, err := apefit.Fit(context.Background(), spec, []string{"examples/logs/spring.csv"}, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict, "with", len(result.Warnings), "warnings")
	for _, p := range result.Parameters {
		if p.Identified {
			fmt.Printf("%s = %.0f %s\n", p.Name, *p.Estimate, p.Unit)
		}
	}
	// Output:
	// sufficient with 0 warnings
	// c = 2 1/s
	// k = 20 1/s²
	// k3 = 30 1/(m²·s²)
}

// A term that is a multiple of another cannot be told from it, however well the log is excited.
func ExampleCheck() {
	spec, err := model.Parse("twice.yaml", []byte("parameters: [c, k, k2, k3]\nequations: der(v) = u - c*v - k*y - k2*(2*y) - k3*y^3"))
	if err != nil {
		log.Fatal(err)
	}
	result, err := apefit.Check(context.Background(), spec, []string{"examples/logs/spring.csv"}, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(result.Verdict)
	for _, p := range result.Parameters {
		fmt.Println(p.Name, p.Identified)
	}
	// Output:
	// insufficient
	// c true
	// k false
	// k2 false
	// k3 true
}

// Under the paper's persistent excitation, the Newton-based estimator and Cho's reach the truth.
func ExampleCompare() {
	spec, err := model.Load("examples/paper-pe.yaml")
	if err != nil {
		log.Fatal(err)
	}
	options := apefit.Options{Truth: map[string]float64{"c": 10, "k": 20, "k3": 1}}
	comparison, err := apefit.Compare(context.Background(), spec, []string{"examples/logs/paper-pe.csv"}, options)
	if err != nil {
		log.Fatal(err)
	}
	for _, e := range comparison.Estimators {
		fmt.Printf("%s: ‖Θ̃‖ = %.2f\n", e.Name, *e.ErrorNorm)
	}
	// Output:
	// nbe: ‖Θ̃‖ = 0.00
	// gbe: ‖Θ̃‖ = 2.52
	// lse: ‖Θ̃‖ = 0.58
	// rae: ‖Θ̃‖ = 0.23
	// cho: ‖Θ̃‖ = 0.00
}

// The model is fitted on the first half of a log, and simulated on the second.
func ExampleValidate() {
	const spring = "parameters: [c, k, k3]\nequations: [der(v) = u - c*v - k*y - k3*y^3, der(y) = v]\n"
	half := func(where string) *model.Spec {
		spec, err := model.Parse("spring.yaml", []byte(spring+"where: "+where))
		if err != nil {
			log.Fatal(err)
		}
		return spec
	}
	ctx, logs := context.Background(), []string{"examples/logs/spring.csv"}
	fitted, err := apefit.Fit(ctx, half("time < 30"), logs, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	validation, err := apefit.Validate(ctx, half("time > 30"), logs, fitted, apefit.Options{})
	if err != nil {
		log.Fatal(err)
	}
	for _, score := range validation.Equations {
		fmt.Println(score.Output, "by", score.Method, "fits to over 95%:", *score.FitPercent > 95)
	}
	// Output:
	// v by simulation fits to over 95%: true
	// y by simulation fits to over 95%: true
}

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
