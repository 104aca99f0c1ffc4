package output

// Recording says when and on what a log was recorded. What the log does not say is empty.
type Recording struct {
	Log int `json:"log"` // the input's position, from 0
	// Started is in UTC, as in 2026-03-01T14:05:09Z.
	Started  string `json:"started,omitempty"`
	Vehicle  string `json:"vehicle,omitempty"`
	Firmware string `json:"firmware,omitempty"`
}
