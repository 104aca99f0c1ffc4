package batch

import (
	"context"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"

	"apefit/output"
)

// withExtras makes each result hold twice c as a derived quantity, an auto value, two equations and a recording.
func (b *bench) withExtras() {
	b.Fit = func(ctx context.Context, path, dir string) (*output.Result, error) {
		result, err := b.fit(ctx, path, dir)
		if err != nil {
			return nil, err
		}
		c := *result.Parameters[0].Estimate
		result.Format = output.Format
		result.Derived = []output.Quantity{{Name: "twice", Estimate: new(2 * c), StdError: new(1.0), Identified: true}}
		result.Autos = []output.Quantity{{Name: "u.delay", Estimate: new(0.02), StdError: new(0.001), Identified: true}}
		result.Equations = []output.Equation{{R2: new(0.9)}, {}, {R2: new(0.75)}}
		result.Suggestions = []output.Suggestion{{Kind: "lag", Message: "add a lag"}}
		if c == 1 {
			result.Recordings = []output.Recording{{Started: "2026-03-01T10:00:00Z", Vehicle: "=board", Firmware: "v1"}}
			result.Suggestions[0].Kind = "delay"
		}
		folder, err := output.Create(dir, output.Metadata{})
		if err != nil {
			return nil, err
		}
		return result, folder.Commit(result)
	}
	b.Extras = &Extras{Derived: []string{"twice"}, Autos: []string{"u.delay"}}
}

func TestSummaryWithExtras(t *testing.T) {
	b := newBench(t, map[string]string{"a.csv": "1", "b.csv": "2", "c.csv": "3", "bad.csv": "broken"})
	b.withExtras()
	outcome := b.run(4)
	want := `log,status,error,verdict,samples,windows,theta_c,std_error_c,warnings,` +
		`derived_twice,std_error_twice,auto_u.delay,std_error_u.delay,r2,started,vehicle,firmware
a.csv,ok,,sufficient,100,2,1,0.5,gap outliers,2,1,0.02,0.001,0.75,2026-03-01T10:00:00Z,'=board,v1
b.csv,ok,,sufficient,100,2,2,0.5,gap outliers,4,1,0.02,0.001,0.75,,,
bad.csv,failed,line 3: bad number,,,,,,,,,,,,,,
c.csv,ok,,sufficient,100,2,3,0.5,gap outliers,6,1,0.02,0.001,0.75,,,
`
	if got := b.read(summaryText); got != want {
		t.Errorf("summary.csv is\n%swant\n%s", got, want)
	}
	if got := outcome.Fleet[1]; got.Name != "twice" || got.Median != 4 || got.Judged || !strings.Contains(b.read(indexPage), "Too few logs") {
		t.Errorf("three logs gave %+v", got)
	}
	if got := outcome.Suggestions; len(got) != 2 || !reflect.DeepEqual(got[0], Advice{"lag", "add a lag", "b.csv/suggested.yaml", []string{"b.csv", "c.csv"}}) {
		t.Errorf("the suggestions are %v", got)
	}
}

func TestShardsWithAndWithoutExtrasMerge(t *testing.T) {
	b := newBench(t, nil)
	for i := range 8 {
		b.put(fmt.Sprint(i, ".csv"), fmt.Sprint(i))
	}
	b.withExtras()
	b.run(8)
	whole := b.read(summaryText)
	b.Dir = t.TempDir()
	for index, extras := range []*Extras{nil, b.Extras} {
		b.Shard, b.Extras = Shard{index, 2}, extras
		if b.run(-1).Logs == 0 {
			t.Fatal("an empty shard")
		}
	}
	outcome, err := Merge(b.Dir)
	b.must(err)
	if got := b.read(summaryText); outcome.MissingShards != nil || got != whole {
		t.Errorf("the merge gave\n%swant\n%s", got, whole)
	}
}

func TestFailuresAreGroupedByCause(t *testing.T) {
	got := summary{rows: []row{
		{Log: "a", Error: `no column "m1"; did you mean "m"?`}, {Log: "b", Error: `no column "m2"`}, {Log: "fine"},
		{Log: "c", Error: "line 3: time runs back by 0.25 s"}, {Log: "d", Error: "line 1,200: time runs back by 1e-3 s"},
		{Log: "e", Error: `no column "m1"; the log has "x"`}, {Log: "f", Error: "line 9: time runs back by 7 s"},
	}}.causes()
	var groups []string
	for _, cause := range got {
		groups = append(groups, strings.Join(cause.Logs, ""))
	}
	if !reflect.DeepEqual(groups, []string{"cdf", "ae", "b"}) {
		t.Errorf("the causes are %v", got)
	}
}

// Of the 120 orders of five values, two are monotonic; the normal approximation, z = 9/√(50/3), errs on the safe side.
func TestMannKendallAgainstCounting(t *testing.T) {
	slope, chance := mannKendall([]float64{0, 1, 2, 4, 8}, []float64{1, 3, 5, 9, 1000})
	if slope != 2 || chance < 2.0/120 || math.Abs(chance-0.02749) > 1e-4 {
		t.Errorf("slope %v, chance %v", slope, chance)
	}
}

func TestTrendsAreFoundAndNotInvented(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	// Two unlike vehicles fly in turn, three times a day, and a day's flights share an error. The second may wear.
	fleet := func(wear float64) []Trend {
		s := summary{Analysis: Analysis{Parameters: []string{"c"}}}
		for day := range 40 {
			vehicle := day / 20
			value := float64(vehicle)*(10+wear*float64(day)) + rng.NormFloat64()
			for hour := range 3 {
				s.rows = append(s.rows, row{Vehicle: fmt.Sprint("v", vehicle), Estimates: []estimate{{Value: new(value + 0.1*rng.NormFloat64())}},
					Started: time.Date(2026, 1, 1+day, hour, 0, 0, 0, time.UTC).Format(time.RFC3339)})
			}
		}
		return s.trends()
	}
	invented := 0
	for range 300 {
		invented += min(len(fleet(0)), 1)
	}
	t.Logf("%d of 300 steady fleets show a trend", invented)
	if invented > 24 {
		t.Error("that is more than one in twenty")
	}
	if got := fleet(0.5); len(got) != 1 || got[0].Vehicle != "v1" || math.Abs(got[0].PerDay-0.5) > 0.12 {
		t.Errorf("a wear of 0.5 a day gave %+v", got)
	}
}
