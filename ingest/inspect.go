package ingest

import (
	"errors"
	"math"
	"regexp"
	"slices"
	"sort"
	"strings"

	"apefit/ingest/internal/source"
	"apefit/internal/cadence"
)

// Description is an overview of a log. Pointers are nil where there is nothing to measure.
type Description struct {
	Format    string          `json:"format"` // csv, xlsx, parquet, mat, ulog, dataflash, mcap or wpilog
	Clock     string          `json:"clock"`  // the column, if the log is a table and has one
	ClockUnit string          `json:"clock_unit"`
	Start     *float64        `json:"t_start"` // seconds on the log's own clock
	End       *float64        `json:"t_end"`
	Columns   []ColumnSummary `json:"columns"`
	Warnings  []Warning       `json:"warnings"`
	Values    []Value         `json:"values,omitempty"` // those whose names match
	Texts     []Texts         `json:"texts,omitempty"`  // of the text columns
	Info
}

// ColumnSummary describes the values that Read delivers for one column.
type ColumnSummary struct {
	Name  string   `json:"name"`
	Type  string   `json:"type"`
	Unit  string   `json:"unit"`
	Count int      `json:"count"` // of values other than NaN; 0 for text
	Rate  *float64 `json:"rate"`  // Hz, from the median interval
	Min   *float64 `json:"min"`   // of the finite values
	Max   *float64 `json:"max"`
	Gaps  int      `json:"gaps"`
	Clock string   `json:"clock,omitempty"` // its own, in a table with several
	// LowRate and HighRate are from the longest and the shortest intervals, less 1% of them. They are nil unless they lie over twofold apart.
	LowRate  *float64 `json:"low_rate,omitempty"`
	HighRate *float64 `json:"high_rate,omitempty"`
}

// Inspect describes the columns whose names contain pattern, or match it if it holds * or ?, without regard to case.
// A table with no usable clock is described without times, and with a warning.
func Inspect(path string, options Options, pattern string) (*Description, error) {
	l, err := openUntimed(path, options)
	if err != nil {
		return nil, err
	}
	defer l.Close()
	in := &inspection{Log: l, Description: &Description{Format: l.format, Columns: []ColumnSummary{}, Warnings: []Warning{}}}
	if err := l.chooseTiming(options); err != nil {
		in.warn(Warning{source.Clock, err.Error()})
	}
	err = in.describe(matcher(pattern))
	if disorder, ok := errors.AsType[disorderError](err); ok {
		l.timing, in.Description = untimed(), &Description{Format: l.format, Warnings: []Warning{{source.Clock, disorder.Error()}}}
		err = in.describe(matcher(pattern))
	}
	if err != nil {
		return nil, locate(path, err)
	}
	in.Description.Info = l.Info()
	return in.Description, nil
}

// disorderError says that a table's clock turned out to be useless.
type disorderError struct{ error }

func matcher(pattern string) *regexp.Regexp {
	expression := regexp.QuoteMeta(strings.ToValidUTF8(pattern, "\ufffd"))
	if strings.ContainsAny(pattern, "*?") {
		expression = "^" + strings.NewReplacer(`\*`, ".*", `\?`, ".").Replace(expression) + "$"
	}
	return regexp.MustCompile("(?is)" + expression)
}

type inspection struct {
	*Log
	*Description
}

func (in *inspection) warn(w Warning) {
	if !slices.Contains(in.Warnings, w) {
		in.Warnings = append(in.Warnings, w)
	}
}

func (in *inspection) describe(pattern *regexp.Regexp) error {
	columns := in.view.columns
	in.ClockUnit = in.timing.unit.Name
	if in.timing.column != source.NoClock {
		in.Clock = columns[in.timing.column].Name
	}
	for _, v := range in.notes().Values {
		if pattern.MatchString(v.Name) {
			in.Description.Values = append(in.Description.Values, Value(v))
		}
	}
	namesMatch := slices.ContainsFunc(columns, func(c source.Column) bool { return pattern.MatchString(c.Name) })
	var numeric, texts []int
	positions := map[int]int{}
	for i, c := range columns {
		if !pattern.MatchString(c.Name) && !(c.Alias != "" && pattern.MatchString(c.Alias) && !namesMatch) {
			continue
		}
		summary := ColumnSummary{Name: c.Name, Type: c.Type, Unit: c.Unit}
		clock := in.timing.clockOf(i)
		if in.timing.clocks != nil && clock != unassigned {
			summary.Clock = columns[clock].Name
		}
		if c.Numeric && clock != unassigned {
			numeric, positions[i] = append(numeric, i), len(in.Description.Columns)
		} else if c.Numeric {
			summary.Type += " with no clock"
		} else if c.Text {
			texts = append(texts, i)
		}
		in.Description.Columns = append(in.Description.Columns, summary)
	}
	in.align(numeric)
	// A pass holds a few hundred rows of each of its columns, or for Parquet a page.
	perPass := 2048
	if in.format == "parquet" {
		perPass = 8
	}
	for group := range slices.Chunk(texts, perPass) {
		held, err := in.texts(group)
		if err != nil {
			in.warn(Warning{source.Truncated, err.Error()})
		}
		in.Texts = append(in.Texts, held...)
	}
	for group := range slices.Chunk(numeric, perPass) {
		err := in.measure(group, positions)
		if _, undecodable := errors.AsType[*source.ColumnError](err); !undecodable {
			if err != nil {
				return err
			}
			continue
		}
		for _, column := range group {
			err := in.measure([]int{column}, positions)
			if _, undecodable := errors.AsType[*source.ColumnError](err); undecodable {
				in.warn(Warning{source.Truncated, err.Error()})
			} else if err != nil {
				return err
			}
		}
	}
	return nil
}

// measure reads the given columns and fills in their summaries.
func (in *inspection) measure(columns []int, positions map[int]int) error {
	gauges := make([]gauge, len(columns))
	start, end := math.Inf(1), math.Inf(-1)
	var scratch []float64
	p := in.newPass(columns, func(c *Chunk) error {
		start, end = min(start, c.Time[0]), max(end, c.Time[len(c.Time)-1])
		for j, position := range c.Columns {
			scratch = gauges[position].add(c.Run, c.Time, c.Values[j], scratch[:0])
		}
		return nil
	})
	summary, err := p.run()
	if err != nil {
		return err
	}
	if p.disorder != nil && in.timing.column != source.NoClock {
		return disorderError{p.disorder[0]}
	}
	for _, err := range p.disorder {
		in.warn(Warning{source.Clock, err.Error()})
	}
	for _, w := range summary.Warnings {
		in.warn(w)
	}
	timed := in.timing.isStamped() || in.timing.rate > 0
	for i := range gauges {
		gauges[i].fill(&in.Description.Columns[positions[columns[i]]], timed)
	}
	start, end = start+summary.Origin, end+summary.Origin
	if timed && start <= end {
		if in.Start != nil {
			start, end = min(start, *in.Start), max(end, *in.End)
		}
		in.Start, in.End = &start, &end
	}
	return nil
}

// gauge gathers the summary of one column.
type gauge struct {
	count, finite int
	low, high     float64
	run, runs     int // the last in which it had a value, and how many those are
	intervals     cadence.Histogram
}

// add takes the next rows. It returns scratch, which it may have grown.
func (g *gauge) add(run int, time, values, scratch []float64) []float64 {
	for i, v := range values {
		if math.IsNaN(v) {
			continue
		}
		scratch = append(scratch, time[i])
		if math.IsInf(v, 0) {
			continue
		}
		g.finite++
		if g.finite == 1 || v < g.low {
			g.low = v
		}
		if g.finite == 1 || v > g.high {
			g.high = v
		}
	}
	if len(scratch) > 0 && (g.count == 0 || run != g.run) {
		g.run, g.runs = run, g.runs+1
		g.intervals.Restart()
	}
	g.count += len(scratch)
	g.intervals.Add(scratch)
	return scratch
}

func (g *gauge) fill(c *ColumnSummary, timed bool) {
	c.Count = g.count
	if g.finite > 0 {
		c.Min, c.Max = new(g.low), new(g.high)
	}
	if rate := 1 / g.intervals.Median(); timed && rate > 0 && !math.IsInf(rate, 0) {
		c.Rate, c.Gaps = &rate, g.gaps()
		if low, high := 1/g.intervals.Quantile(0.99), 1/g.intervals.Quantile(0.01); low > 0 && high > 2*low && !math.IsInf(high, 0) {
			c.LowRate, c.HighRate = &low, &high
		}
	}
}

// gaps counts the intervals above the threshold. The histogram gives only quantiles, so it bisects for the share below it.
func (g *gauge) gaps() int {
	threshold, n := g.intervals.GapThreshold(), g.count-g.runs
	if n < 1 || g.intervals.Quantile(1) <= threshold {
		return 0
	}
	return n - sort.Search(n, func(i int) bool { return g.intervals.Quantile((float64(i)+0.5)/float64(n)) > threshold })
}
