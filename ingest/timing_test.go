package ingest_test

import (
	"fmt"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"

	"apefit/ingest"
)

// clockTable writes the given stamps, and a column y that numbers the rows.
func clockTable(header string, stamps ...string) string {
	var b strings.Builder
	fmt.Fprintf(&b, "%s;y\n", header)
	for i, stamp := range stamps {
		fmt.Fprintf(&b, "%s;%d\n", stamp, i)
	}
	return b.String()
}

const march2024 = 1709251200 // the first, 00:00 UTC

var clockForms = []struct {
	header string
	stamps []string
	origin float64
	want   []float64
}{
	{"Time (s)", []string{"0", "1"}, 0, []float64{0, 1}},
	{"time_s", []string{"0", "1"}, 0, []float64{0, 1}},
	{"Zeit [ms]", []string{"0", "1,5"}, 0, []float64{0, 0.0015}},
	{"Time / ms", []string{"0", "7"}, 0, []float64{0, 0.007}},
	{"TimeUS", []string{"26333702", "26334646"}, 0, []float64{26.333702, 26.334646}},
	{"t (µs)", []string{"1", "2"}, 0, []float64{1e-6, 2e-6}},
	{"millis", []string{"10", "20"}, 0, []float64{0.01, 0.02}},
	{"Elapsed [min]", []string{"1", "2"}, 0, []float64{60, 120}},
	{"sim_time", []string{"-0.5", "0.5"}, 0, []float64{-0.5, 0.5}},
	{"timestamp", []string{"1700000000.005000", "1700000000.010001"}, 1.7e9, []float64{0.005, 0.010001}},
	{"timestamp_ns", []string{"1700000000000000001", "1700000001000000003"}, 1.7e9, []float64{1e-9, 1.000000003}},
	{"timestamp_ms", []string{"1700000000250", "1.7000000005e12"}, 1.7e9, []float64{0.25, 0.5}},
	{"when", []string{"2024-03-01T00:00:00.001Z", "2024-03-01T01:00:01.5+01:00"}, march2024, []float64{0.001, 1.5}},
	{"when", []string{"2024-02-29 23:59:59.75", "2024-03-01 00:00:00"}, march2024 - 1, []float64{0.75, 1}},
	{"when", []string{"01.03.2024 00:00:00,25", "01.03.2024 00:00:01"}, march2024, []float64{0.25, 1}},
	{"when", []string{"2/29/2024 11:59:59 PM", "3/1/2024 12:00:00 AM"}, march2024 - 1, []float64{0, 1}},
	{"when", []string{"01/03/2024 23:59:59", "02/03/2024 00:00:00"}, march2024 + 86399, []float64{0, 1}},
	{"when", []string{"01-Mar-2024 00:00:00", "01-Mar-2024 00:00:02"}, march2024, []float64{0, 2}},
	{"when", []string{"20240301T000000.5Z", "20240301T000001Z"}, march2024, []float64{0.5, 1}},
	{"time", []string{"23:59:59.5", "00:00:00.0", "00:00:00.5"}, 0, []float64{86399.5, 86400, 86400.5}},
	{"time", []string{"59:59.5", "00:00.0"}, 0, []float64{3599.5, 3600}},
	{"time", []string{"0 days 00:00:00", "0 days 00:00:00.010000", "1 days 00:00:00"}, 0, []float64{0, 0.01, 86400}},
}

func TestClockForms(t *testing.T) {
	for _, c := range clockForms {
		t.Run(c.header+" "+c.stamps[0], func(t *testing.T) {
			r := read(t, clockTable(c.header, c.stamps...), ingest.Options{}, "y")
			r.wantTimes(t, "y", c.want...)
			if r.Origin != c.origin {
				t.Errorf("the origin is %f, want %f", r.Origin, c.origin)
			}
			r.wantWarnings(t)
		})
	}
}

func TestGuessedDateOrderIsOwnedUpTo(t *testing.T) {
	content := clockTable("time", "01/03/2024 00:00:00", "01/03/2024 00:00:01")
	read(t, content, ingest.Options{}).wantWarnings(t, "clock date_order")
	r := read(t, content, ingest.Options{DateOrder: "dmy"})
	r.wantWarnings(t)
	if r.Origin != march2024 {
		t.Errorf("the origin is %f", r.Origin)
	}
}

func TestClockChoice(t *testing.T) {
	for _, c := range []struct {
		header  string
		options ingest.Options
		want    []float64
	}{
		{"loop_time,t,flat", ingest.Options{}, []float64{10.5, 11.5}},
		{"a,timestamp,time", ingest.Options{}, []float64{10.5, 11.5}},
		{"run_time,b,T", ingest.Options{}, []float64{0.5, 1.5}},
		{"t,Stamp (ms),c", ingest.Options{TimeColumn: " stamp"}, []float64{0.0105, 0.0115}},
		{"t,Stamp (ms),c", ingest.Options{TimeColumn: "Stamp (ms)", TimeUnit: "minutes"}, []float64{630, 690}},
		{"t,b,c", ingest.Options{Rate: 8}, []float64{0, 0.125}},
	} {
		t.Run(c.header, func(t *testing.T) {
			read(t, c.header+",y\n0.5,10.5,7.5,1\n1.5,11.5,7.5,2\n", c.options).wantTimes(t, "y", c.want...)
		})
	}
	read(t, "Date,Time,y\n2024-03-01,23:59:59,1\n2024-03-02,00:00:00,2\n", ingest.Options{}).wantTimes(t, "y", 86399, 86400)
}

func TestClockRefusals(t *testing.T) {
	none := ingest.Options{}
	wantRefusal(t, "a,b\n0.5,1\n", none, unsettled, `"a", "b"`, "time: {rate: HZ}")
	wantRefusal(t, "t,time\n0.5,1.5\n1.5,2.5\n", none, unsettled, `several`, `"t", "time"`)
	wantRefusal(t, "t,t\n0.5,1.5\n1.5,2.5\n", none, unsettled, `"t#1", "t#2"`)
	wantRefusal(t, "T,y\n20.5,1\n20.4,2\n", none, unsettled, "do not rise")
	wantRefusal(t, clockTable("timestamp", "1000", "2000"), none, unsettled, "whole numbers", "unit:")
	wantRefusal(t, clockTable("time", "12:30", "12:31"), none, unsettled, "unit:")
	wantRefusal(t, clockTable("time", "170000000000.5", "170000000001.5"), none, unsettled, "too large")
	wantRefusal(t, clockTable("time", "45352.5", "45352.500011574"), none, unsettled, "unit: d")
	wantRefusal(t, clockTable("time (ticks)", "0.5", "1.5"), none, unsettled, `"ticks"`)
	wantRefusal(t, clockTable("time", "noon", "later"), none, unsettled, "holds text")
	wantRefusal(t, clockTable("stamp", "0.5", "1.5"), ingest.Options{TimeColumn: "stmap"}, unsettled, `did you mean "stamp"`)
}

func halves(stamps ...float64) string {
	var cells []string
	for _, stamp := range stamps {
		cells = append(cells, strconv.FormatFloat(stamp, 'f', -1, 64))
	}
	return clockTable("t_s", cells...)
}

func TestDisorderIsRepairedAndCounted(t *testing.T) {
	const n = 400
	for _, at := range []int{0, 1, 200, n - 3} {
		for name, c := range map[string]struct {
			spoil   func(stamps []float64)
			lost    int
			warning string
		}{
			"swapped":  {func(s []float64) { s[0], s[1] = s[1], s[0] }, 0, "put 1 row back in order"},
			"repeated": {func(s []float64) { s[1] = s[0] }, 1, "1 row with a repeated stamp"},
			"far up":   {func(s []float64) { s[0] = 9e8 }, 1, "1 row with a stamp far out of line"},
			"far down": {func(s []float64) { s[2] = -5e4 }, 1, "1 row with a stamp far out of line"},
		} {
			t.Run(fmt.Sprint(name, " at ", at), func(t *testing.T) {
				stamps := ramp(n, identity)
				c.spoil(stamps[at:])
				r := read(t, halves(stamps...), ingest.Options{})
				r.wantWarnings(t, "dropped_rows "+c.warning)
				y := r.series["y"]
				for i, row := range y.values {
					if y.time[i] != stamps[int(row)] || y.runs[i] != 0 {
						t.Fatalf("row %g is at %g in run %d", row, y.time[i], y.runs[i])
					}
				}
				if len(y.time) != n-c.lost || y.time[0] < 0 || y.time[len(y.time)-1] >= n {
					t.Errorf("%d rows from %g to %g", len(y.time), y.time[0], y.time[len(y.time)-1])
				}
			})
		}
	}
}

func TestRestartBeginsARun(t *testing.T) {
	for _, lengths := range [][2]int{{500, 500}, {500, 5}, {5, 500}, {4, 4}} {
		stamps := slices.Concat(ramp(lengths[0], identity), ramp(lengths[1], identity))
		r := read(t, halves(stamps...), ingest.Options{})
		r.wantTimes(t, "y", stamps...)
		r.wantWarnings(t, "clock restarts 1 time")
		if got := slices.Index(r.series["y"].runs, 1); got != lengths[0] {
			t.Errorf("run 1 begins at row %d, want %d", got, lengths[0])
		}
	}
}

func TestSparseRowsWithEqualStampsMerge(t *testing.T) {
	r := read(t, "t,a,b\n0.5,1,\n0.5,,2\n1.5,3,\n2.5,,4\n2.5,5,\n", ingest.Options{})
	r.wantTimes(t, "a", 0.5, 1.5, 2.5)
	r.wantValues(t, "a", 1, 3, 5)
	r.wantValues(t, "b", 2, nan, 4)
	r.wantValues(t, "t", 0.5, 1.5, 2.5)
	r.wantWarnings(t)
}

func TestCoarseClockSuggestsARate(t *testing.T) {
	read(t, halves(0, 0, 0, 1, 1, 1, 2, 2, 2), ingest.Options{}).wantWarnings(t, "dropped_rows time: {rate:")
}

func TestUnorderedClockIsRefused(t *testing.T) {
	for _, n := range []int{20, 2000} {
		stamps := ramp(n, identity)
		slices.Reverse(stamps)
		wantRefusal(t, halves(stamps...), ingest.Options{}, ordinary, "out of order", "sort the rows")
		rand.New(rand.NewPCG(1, 1)).Shuffle(n, func(i, j int) { stamps[i], stamps[j] = stamps[j], stamps[i] })
		wantRefusal(t, halves(stamps...), ingest.Options{}, ordinary, "out of order")
	}
}
