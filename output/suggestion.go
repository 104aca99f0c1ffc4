package output

// The values of Suggestion.Kind.
const (
	DelayEffect      = "delay"
	LagEffect        = "lag"
	HoldEffect       = "hold"
	StaleEffect      = "stale"
	SaturationEffect = "saturation"
	DeadBandEffect   = "dead_band"
	ConstantEffect   = "constant"
	BiasEffect       = "bias"
	TermEffect       = "term"
)

// Suggestion is a spec with effects that the model lacks and the log shows.
type Suggestion struct {
	// Kind is that of the effect that explains most. The message names all that the spec adds.
	Kind    string `json:"kind"`
	Message string `json:"message"`
	// Spec is the user's text, amended.
	Spec string `json:"spec"`
	// Parameters are what a fit of that spec gives: the user's in their places, and then the new ones.
	Parameters []Quantity `json:"parameters"`
}
