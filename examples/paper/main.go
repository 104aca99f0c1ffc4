// Paper reproduces the paper's four experiments on both of its plants, and prints the table of docs/paper.md.
// It writes each simulated log, spec and comparison under the folder that it is given.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"

	"apefit"
	"apefit/internal/plant"
	"apefit/model"
)

// The band-limited noise is Gaussian, with variance power/sampleTime, and held for sampleTime.
const power, sampleTime = 1e-4, 0.1

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: go run ./examples/paper DIR")
		os.Exit(2)
	}
	if err := reproduce(os.Stdout, os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func reproduce(w io.Writer, dir string) error {
	fmt.Fprintln(w, "| plant | excitation | noise | NBE | GBE | LSE | RAE | Cho | NBE, default mode |")
	fmt.Fprintln(w, "|---|---|---|---|---|---|---|---|---|")
	for _, exponent := range []int{3, 2} {
		for _, noise := range []string{"no", "yes"} {
			for _, excitation := range []string{"persistent", "finite"} {
				e := plant.Paper(float64(exponent), excitation == "persistent", 1000)
				if noise == "yes" {
					e.Disturbance = plant.Steps(rand.New(rand.NewPCG(1, 1)), math.Sqrt(power/sampleTime), sampleTime, e.Duration)
				}
				errorNorms, err := compare(e.Run(), exponent, filepath.Join(dir, fmt.Sprintf("y%d-%s-noise-%s", exponent, excitation, noise)))
				if err != nil {
					return err
				}
				fmt.Fprintf(w, "| %s | %s | %s |", map[int]string{3: "y³", 2: "x₁²"}[exponent], excitation, noise)
				for _, norm := range errorNorms {
					if norm < 1e-4 { // the rest is the error of sampling, and of rounding
						fmt.Fprint(w, " < 1e-4 |")
					} else {
						fmt.Fprintf(w, " %.2g |", norm)
					}
				}
				fmt.Fprintln(w)
			}
		}
	}
	return nil
}

// compare returns ‖Θ̃‖ at the end: of each estimator in paper mode, and then of the NBE in the default mode.
func compare(log *plant.Log, exponent int, dir string) (norms []float64, err error) {
	path := filepath.Join(dir, "log.parquet")
	if err := errors.Join(os.MkdirAll(dir, 0o777), log.WriteParquet(path)); err != nil {
		return nil, err
	}
	for _, mode := range []string{"paper", "robust"} {
		text := fmt.Appendf(nil, "parameters: [c, k, k3]\nequations:\n  - der(v) = u - c*v - k*y - k3*y^%d\nestimator: {mode: %s}\n", exponent, mode)
		spec, err := model.Parse("spec.yaml", text)
		if err != nil {
			return nil, err
		}
		options, shown := apefit.Options{}, 1
		if mode == "paper" {
			options, shown = apefit.Options{Dir: dir, Every: 0.1}, 5
			if err := os.WriteFile(filepath.Join(dir, "spec.yaml"), text, 0o666); err != nil {
				return nil, err
			}
		}
		options.Truth = map[string]float64{"c": 10, "k": 20, "k3": 1}
		comparison, err := apefit.Compare(context.Background(), spec, []string{path}, options)
		if err != nil {
			return nil, err
		}
		for _, e := range comparison.Estimators[:shown] {
			norms = append(norms, *e.ErrorNorm)
		}
	}
	return norms, nil
}
