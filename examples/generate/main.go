// Generate simulates the example logs, as CSV and as Parquet, into the folder that it is given.
package main

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"

	"apefit/internal/plant"
)

func main() {
	if len(os.Args) != 2 {
		fmt.Fprintln(os.Stderr, "usage: generate DIR")
		os.Exit(2)
	}
	if err := generate(os.Args[1]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func generate(dir string) error {
	rng := rand.New(rand.NewPCG(1, 1))
	spring := plant.Experiment{Plant: plant.Spring(1, 2, 20, 30, 0), Rate: 100, Duration: 60, Command: plant.Tones(4, 0.13, 0.41, 0.83, 1.37)}.Run()
	spring.AddNoise(rng, "y", 0.004, 0)
	spring.AddNoise(rng, "v", 0.02, 0)

	first, second := plant.Pulses(0.04, 2, 1.2, 0.8, 0.4, 0.4), plant.Pulses(-0.05, 12, 0.7, 0.7)
	aircraft := plant.Experiment{
		Plant: plant.ShortPeriod(-1.2, -0.15, -6, -1.8, -9), Rate: 50, Duration: 20, Hold: true,
		Command: func(t float64) float64 { return first(t) + second(t) },
	}.Run()
	aircraft.AddNoise(rng, "alpha", 0.0003, 0)
	aircraft.AddNoise(rng, "q", 0.0005, 0)

	ramps, steps := plant.Tones(7, 0.05).Between(0, 20), plant.Pulses(6, 22, 2, 2)
	motor := plant.Experiment{
		Plant: plant.Motor(0.6, 2.2, 0.45), Rate: 100, Duration: 26, Hold: true, Substeps: 20,
		Command: func(t float64) float64 { return ramps(t) + steps(t) },
	}.Run()
	motor.AddNoise(rng, "v", 0.005, 0)

	for name, log := range map[string]*plant.Log{
		"spring": spring.Rounded(5), "short-period": aircraft.Rounded(5), "motor": motor.Rounded(5),
		"paper-pe": plant.Paper(3, true, 50).Run().Rounded(9), "paper-fe": plant.Paper(3, false, 50).Run().Rounded(9),
		"battery": battery(rng).Rounded(5), "heater": heater(rng).Rounded(4), "two-link-arm": twoLinkArm(rng).Rounded(5),
	} {
		if err := errors.Join(log.WriteCSV(filepath.Join(dir, name+".csv")), log.WriteParquet(filepath.Join(dir, name+".parquet"))); err != nil {
			return err
		}
	}
	return nil
}
