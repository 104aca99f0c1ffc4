package output

import (
	"strings"
	"testing"

	"apefit/internal/page"
)

func TestValidationHeadlineSuitsThePlantAndTheFit(t *testing.T) {
	for _, c := range []struct {
		score Score
		tone  page.Tone
		says  string
	}{
		{Score{JudgedBy: RestartedRun, Diverged: true, HorizonFitPercent: new(95.0)}, page.Good, "95.0% over 0.5 s"},
		{Score{JudgedBy: FreeRun, FitPercent: new(40.0), HorizonFitPercent: new(95.0), R2: new(0.64), FittedR2: new(0.99)}, page.Bad, "poorly: a fit of 40.0%"},
		{Score{JudgedBy: FreeRun, FitPercent: new(40.0), R2: new(0.64), FittedR2: new(0.66)}, page.Caution, "as well as it was fitted"},
		{Score{JudgedBy: FreeRun, FitPercent: new(-20.0), R2: new(-0.44), FittedR2: new(-0.5)}, page.Bad, "as it did in the fit"},
	} {
		if tone, headline := (&Validation{Horizon: 0.5, Equations: []Score{c.score}}).headline(); tone != c.tone || !strings.Contains(headline, c.says) {
			t.Errorf("%q is %s, want %q and %s", headline, tone, c.says, c.tone)
		}
	}
}
