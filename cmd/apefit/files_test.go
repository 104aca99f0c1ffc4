package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/internal/table/tabletest"
	"apefit/internal/testenv"
	"apefit/output"
)

// fitFile runs `apefit fit`, and returns its result.
func fitFile(t *testing.T, spec, log string) *output.Result {
	t.Helper()
	var stdout, stderr bytes.Buffer
	if status := run(t.Context(), []string{"fit", spec, log, "--json", "-o", t.TempDir()}, &stdout, &stderr); status != 0 {
		t.Fatalf("fit exits %d: %s", status, &stderr)
	}
	result := new(output.Result)
	if err := json.Unmarshal(stdout.Bytes(), result); err != nil {
		t.Fatal(err)
	}
	return result
}

func TestFitOfTheFoldersOwnSuggestionKeepsIt(t *testing.T) {
	a := newSimulatedArchive(t, 1, 10)
	a.write("linear.yaml", "# mine\nparameters: [c, k]\nequations: der(v) = u - c*v - k*y\n")
	var first, second output.Result
	a.call(0, &first, "fit", a.path("linear.yaml"), a.path("logs/vehicle0/0.csv"), "-o", a.path("out"))
	a.call(0, &second, "fit", a.path("out/suggested.yaml"), a.path("logs/vehicle0/0.csv"), "-o", a.path("out"))
	if kept := readFile(t, a.path("out/accepted.yaml")); len(first.Suggestions) == 0 || kept != first.Suggestions[0].Spec || len(second.Suggestions) > 0 {
		t.Errorf("accepted.yaml is %q, after %v and then %v", kept, first.Warnings, second.Warnings)
	}
}

func wantFitted(t *testing.T, result *output.Result, tolerance float64, want ...float64) {
	t.Helper()
	for i, p := range result.Parameters {
		if p.Estimate == nil {
			t.Errorf("%s is not identified", p.Name)
		} else if math.Abs(*p.Estimate/want[i]-1) > tolerance {
			t.Errorf("%s is %g, want %g", p.Name, *p.Estimate, want[i])
		}
	}
}

// The logs are simulated, each in the form of some instrument or logger.
func TestLogsAsTheyCome(t *testing.T) {
	for _, c := range []struct {
		spec, log string
		want      []float64
		samples   int // at least
		warning   string
	}{
		{"ros-unit-hint/spec.yaml", "log.csv", []float64{2, 3}, 590, "clock"},
		{"time-per-signal/spec.yaml", "log.csv", []float64{2, 3}, 590, ""},
		{"cycler-clock/spec.yaml", "log.csv", []float64{2, 3}, 590, ""},
		{"keysight-header/spec.yaml", "log.csv", []float64{2, 3}, 590, ""},
		{"labview-lvm/spec.yaml", "log.lvm", []float64{2, 3}, 590, ""},
		{"labview-lvm/spec-row.yaml", "log.lvm", []float64{2, 3}, 590, ""},
		{"rigol/spec.yaml", "log.csv", []float64{2, 3}, 590, ""},
		{"serial-cut-first-row/spec.yaml", "log.csv", []float64{2, 3}, 590, "dropped_rows"},
		{"topic-steps-back/spec.yaml", "log.ulg", []float64{2}, 11_900, "clock"},
		{"instance-zero/spec.yaml", "log.bin", []float64{2, 3}, 590, ""},
		{"instance-column/spec.yaml", "log.csv", []float64{2, 6}, 590, ""},
		{"instance-column/spec.yaml", "offset.csv", []float64{2, 6}, 590, ""},
	} {
		t.Run(c.spec+" "+c.log, func(t *testing.T) {
			spec := filepath.Join("testdata", "files", c.spec)
			result := fitFile(t, spec, filepath.Join(filepath.Dir(spec), c.log+".gz"))
			wantFitted(t, result, 0.002, c.want...)
			var codes []string
			for _, w := range result.Warnings {
				codes = append(codes, w.Code)
			}
			if result.Samples < c.samples || !slices.Equal(codes, strings.Fields(c.warning)) {
				t.Errorf("%d samples, with the warnings %v", result.Samples, result.Warnings)
			}
		})
	}
}

// The simulated robot's yaw rate is logged beside its orientation, so the gain is 1.
func TestYawRateOfARealBag(t *testing.T) {
	spec := filepath.Join(t.TempDir(), "spec.yaml")
	const text = `
parameters: [gain]
signals:
  z: col("/odom.pose.pose.orientation.z")
  w: col("/odom.pose.pose.orientation.w")
  yaw: unwrap(2*atan2(z, w))
equations:
  - der(yaw) = gain*col("/odom.twist.twist.angular.z")
`
	if err := os.WriteFile(spec, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	wantFitted(t, fitFile(t, spec, testenv.Shared(t, "data/mcap/nav2_turtlebot.mcap")), 0.005, 1)
}

func TestInspectListsStoredValues(t *testing.T) {
	for flag, want := range map[string]string{"--filter=kp": "stored value\nkp            160.18\n", "--json": `"value": 160.18`} {
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), []string{"inspect", flag, testenv.Shared(t, "data/emps/DATA_EMPS.mat")}, &stdout, &stderr); status != 0 || !strings.Contains(stdout.String(), want) {
			t.Errorf("inspect %s exits %d and prints\n%s%s", flag, status, &stdout, &stderr)
		}
	}
}

// The references are the vehicles' own estimates, 0.524 and 0.150, and the median commands, 0.22 and 0.123.
func TestOneBatchGivesTheHoverOfEveryPX4Flight(t *testing.T) {
	want := map[string][2]float64{"battery_brownout.ulg": {0.505, 0.535}, "gps_interference.ulg": {0.21, 0.23}, "ekf_failure.ulg": {0.11, 0.16}}
	a := simulatedArchive{t, t.TempDir()}
	args := []string{"batch", filepath.Join(testenv.Root(), "examples", "px4-thrust.yaml"), "-o", a.dir}
	for log := range want {
		args = append(args, testenv.Shared(t, "data/px4/"+log))
	}
	a.call(exitDone, nil, args...)
	summary := tabletest.Read(t, a.path("summary.parquet")).Columns
	if len(summary["log"]) != len(want) {
		t.Fatalf("the summary has the logs %v", summary["log"])
	}
	for i, log := range summary["log"] {
		hover, _ := summary["derived_hover"][i].(float64)
		if limits := want[log.(string)]; hover < limits[0] || hover > limits[1] || summary["verdict"][i] != output.Sufficient {
			t.Errorf("%s is %s and hovers at %g, want %v", log, summary["verdict"][i], hover, limits)
		}
	}
}
