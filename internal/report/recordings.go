package report

import (
	"time"

	"apefit/internal/dataset"
	"apefit/output"
)

// recordings leaves out the logs that say nothing of themselves.
func recordings(data *dataset.Dataset) []output.Recording {
	var all []output.Recording
	for _, l := range data.Logs {
		r := output.Recording{Log: l.Index, Vehicle: l.Info.Vehicle, Firmware: l.Info.Firmware}
		if !l.Info.Started.IsZero() {
			r.Started = l.Info.Started.UTC().Format(time.RFC3339)
		}
		if r != (output.Recording{Log: l.Index}) {
			all = append(all, r)
		}
	}
	return all
}
