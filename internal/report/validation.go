package report

import (
	"apefit/internal/dataset"
	"apefit/internal/diagnose"
	"apefit/output"
)

// Validation returns the document of a validation, and writes its files to dir unless that is "".
func (t *Trial) Validation(tally dataset.Tally, scores []output.Score, horizon float64, fitted *output.Result, version, dir string) (*output.Validation, error) {
	f, err := newFiles(t.Data, t.Setting.Unknowns, version, dir)
	if err != nil {
		return nil, err
	}
	v := &output.Validation{
		Format: output.Format, Version: version, Horizon: horizon, Equations: scores, Parameters: fitted.Parameters,
		Outliers: spans(t.Data.Locate(t.Outliers)), Rests: spread(spans(t.Data.Locate(t.Rests)), maxMarks), Offsets: newTimeline(t.Data).offsets,
		Warnings: diagnose.Validation(t.Data, tally, t.Outliers, scores, fitted, f.Spec), Inputs: f.Inputs, Spec: f.Spec,
	}
	for _, s := range scores {
		if s.HeadlinePercent != nil && (v.HeadlinePercent == nil || *s.HeadlinePercent < *v.HeadlinePercent) {
			v.HeadlinePercent = s.HeadlinePercent
		}
	}
	if f.folder != nil {
		if err := f.folder.CommitValidation(v); err != nil {
			return nil, err
		}
	}
	return v, nil
}
