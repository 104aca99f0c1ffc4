package output

// Change is a step of one parameter within a log, or a drift.
type Change struct {
	Log       int     `json:"log"` // the input's position, from 0
	T         float64 `json:"t"`   // of the step, or the middle of the drift
	Parameter string  `json:"parameter"`
	Before    float64 `json:"before"`
	After     float64 `json:"after"`
	// Drift is the time, in seconds, over which the parameter went from Before to After; 0 for a step.
	Drift float64 `json:"drift,omitempty"`
}
