package report

import (
	"math"
	"slices"
	"testing"

	"apefit/internal/dataset"
	"apefit/internal/dataset/datasettest"
	"apefit/internal/estimate"
	"apefit/internal/plant"
	"apefit/internal/span"
	"apefit/output"
)

// ramp is a log of y = slope·t and u = 1, at 10 Hz from a start.
func ramp(start float64, rows int, slope float64) *plant.Log {
	log := &plant.Log{Names: []string{"t", "u", "y"}, Columns: make([][]float64, 3)}
	for k := range rows {
		for i, x := range []float64{start + float64(k)/10, 1, slope * float64(k) / 10} {
			log.Columns[i] = append(log.Columns[i], x)
		}
	}
	return log
}

const integrator = "parameters: [a]\nequations: der(y) = a*u\n"

// A rate that is 1 too high gives the error t, where t is the time since the run left the log.
func TestScoresOfAWrongRate(t *testing.T) {
	rms := func(stretches ...int) float64 { // of so many samples each
		var squares, count float64
		for _, samples := range stretches {
			for k := range samples {
				squares, count = squares+float64(k*k)/100, count+1
			}
		}
		return math.Sqrt(squares / count)
	}
	data := datasettest.Load(t, integrator, ramp(50, 100, 2))
	trial := &Trial{Data: data, Setting: dataset.Setting{Unknowns: []float64{3}}, Fitted: make([]output.Equation, 1)}
	natures, _, err := trial.Survey(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	scores, err := trial.Scores(t.Context(), natures, 1.95)
	if err != nil {
		t.Fatal(err)
	}
	if s := scores[0]; math.Abs(*s.RMS-rms(100)) > 1e-9 || math.Abs(*s.HorizonRMS-rms(20, 20, 20, 20, 20)) > 1e-9 || s.HeadlinePercent != s.HorizonFitPercent {
		t.Errorf("RMS %g and %g, judged by the %s run", *s.RMS, *s.HorizonRMS, s.JudgedBy)
	}
	shift := data.Logs[0].Segments[0].Shift - data.Logs[0].Origin
	trial.Outliers = span.Set{{From: 52.95 + shift, To: 54.95 + shift}}
	if scores, err = trial.Scores(t.Context(), natures, 100); err != nil || math.Abs(*scores[0].RMS-rms(30, 50)) > 1e-9 {
		t.Errorf("around a crash the RMS is %g, want %g; %v", *scores[0].RMS, rms(30, 50), err)
	}
}

func TestLogsLieOneAfterAnother(t *testing.T) {
	data := datasettest.Load(t, integrator, ramp(500, 101, 1), ramp(20, 51, 2))
	axis := newTimeline(data)
	first, second := axis.place(nil, []float64{500, 510}, 0, 0), axis.place(nil, []float64{20, 25}, 1, 0)
	for i, want := range []float64{500, 510, 510.2, 515.2, 500, 515.2} {
		if got := slices.Concat(first, second, []float64{axis.from, axis.to}); math.Abs(got[i]-want) > 1e-9 {
			t.Fatalf("the logs' ends and the axis's are %g", got)
		}
	}
}

func TestEveryRowIsAccountedFor(t *testing.T) {
	log := plant.Experiment{Plant: plant.Spring(3, 2, 20, 0, 0), Rate: 100, Duration: 20, Command: plant.Tones(1, 0.2, 0.5, 1.1)}.Run()
	for k := 1000; k < 1100; k++ {
		log.Column("v")[k] = math.NaN()
	}
	data := datasettest.Load(t, "parameters: [b, c, k]\nequations: der(v) = b*u - c*v - k*y\nwhere: time > 2.995", log)
	found, err := estimate.Find(t.Context(), data, estimate.Options{})
	if err != nil {
		t.Fatal(err)
	}
	if rows, err := countRows(data, found); err != nil || rows != (output.Rows{Read: 2001, Where: 300, Gaps: 100, Used: 1601}) {
		t.Errorf("%+v, %v", rows, err)
	}
}
