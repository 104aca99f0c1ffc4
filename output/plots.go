package output

// Plots is what the report draws. Any part may be nil.
//
// All series share one axis, on which a time of log i stands at that time plus Offsets[i]. Spans are in their log's time.
type Plots struct {
	Offsets []float64
	// Starts holds the first time of each log, on its own clock, where the report marks its beginning. Nil means zeros.
	Starts []float64
	// Theta holds Θ̂, in the order of the parameters.
	Theta []*Series
	// Excitation is the information gathered in the weakest direction since the last window, divided by the threshold.
	Excitation *Series
	Signals    []*Series
	// Measured, Modelled and Residual are in the order of the equations.
	Measured, Modelled, Residual  []*Series
	GammaNorm, Forgetting, Weight *Series
	Windows, Resting, Gaps        []Span
	// Spikes are single samples: each ends where it starts.
	Spikes []Span
	// Responses are by input, and then output. Each has its own axes.
	Responses []Response
	// Residuals have their own axes too.
	Residuals []ResidualChart
}
