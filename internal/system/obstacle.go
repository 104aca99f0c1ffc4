package system

import "fmt"

// Hindrance is a reason why an equation cannot be simulated.
type Hindrance int

// The hindrances. Each is about an Obstacle's Subject.
const (
	Unidentified     Hindrance = iota // a parameter has no value
	HigherDerivative                  // of a state than its own equation gives
	Remembered                        // a simulated signal acts through a hold or a delay
	Implicit                          // the highest derivative stands inside a function
	NoEquation                        // is left for a hidden state
	NothingLogged                     // in an equation that defines no state
)

// Obstacle says why one equation cannot be simulated.
type Obstacle struct {
	Equation  int
	Hindrance Hindrance
	Subject   string
}

func (o *Obstacle) Error() string {
	return "it cannot be simulated, since " + fmt.Sprintf([...]string{
		Unidentified:     "the fit did not identify %s",
		HigherDerivative: "it needs a higher derivative of %s than its own equation gives",
		Remembered:       "the simulated signal %s acts through a hold or a delay; put the delay on a logged signal",
		Implicit:         "it cannot be solved for the highest derivative of %s, which stands inside a function or a product with itself",
		NoEquation:       "no equation is left to give the derivative of %s; each hidden state needs one of its own",
		NothingLogged:    "it gives no state's derivative, and no logged signal stands in %s as a term of its own",
	}[o.Hindrance], o.Subject)
}
