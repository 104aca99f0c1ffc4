package output

import "io"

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

func (f *Folder) writeSuggested(suggestions []Suggestion) error {
	if len(suggestions) == 0 {
		return nil
	}
	return f.area.Write(suggestedFile, func(w io.Writer) error {
		_, err := io.WriteString(w, suggestions[0].Spec)
		return err
	})
}
