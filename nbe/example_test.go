package nbe_test

import (
	"fmt"
	"log"
	"math"

	"apefit/nbe"
)

// The plant is ẋ = −a·x + b·u, so φ = 0 and Φ = [−x, u].
func Example() {
	const a, b, h = 2.0, 3.0, 0.01
	filter := nbe.NewFilter(0.05, 1, 3)
	estimator, err := nbe.New(nbe.NBE, nbe.PaperConfig(nbe.NBE, 2))
	if err != nil {
		log.Fatal(err)
	}
	x := 0.0
	for k := range 2000 {
		u := math.Sin(1.5 * h * float64(k))
		next := x + (b/a*u-x)*(1-math.Exp(-a*h))

		row := []float64{-(x + next) / 2, u, (next - x) / h} // the means of Φ and of ẋ − φ over the step
		filter.Step(h, row)
		estimator.Step(h, row[:2], row[2:])
		x = next
	}
	fmt.Printf("%.3f\n", estimator.Theta())
	// Output: [2.000 3.000]
}
