package model_test

import (
	"fmt"
	"log"

	"apefit/model"
)

func ExampleParse() {
	spec, err := model.Parse("spring.yaml", []byte("parameters: [c, k]\nequations: der(v) = u - c*v - k*y"))
	if err != nil {
		log.Fatal(err)
	}
	e := spec.Equations()[0]
	fmt.Println("Y =", e.Known, " Φ =", e.Terms)
	// Output: Y = der(v) - u  Φ = [-v -y]
}
