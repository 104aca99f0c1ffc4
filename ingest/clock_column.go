package ingest

import (
	"math"
	"slices"
	"strings"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// A cure never holds a number or a unit that could be pasted, since a wrong one would scale every result.
const clockCure = "name it with `time: NAME`, or give the rows a second with `time: {rate: HZ}`"

// maxClocks is the most columns that are compared with each other as clocks.
const maxClocks = 256

func severalClocks(columns []source.Column, candidates []int) error {
	return source.Unsettledf("several columns could be the clock: %s; choose one with `time: NAME`", listColumns(columns, candidates))
}

// clockSearch looks for the clocks among a table's columns.
type clockSearch struct {
	table   source.Table
	columns []source.Column
	options Options
	samples map[int][]float64
	signed  []int // for suspects
	err     error // the first that a sample gave
}

// sample returns the first values of a numeric column.
func (s *clockSearch) sample(column int) []float64 {
	sample, known := s.samples[column]
	if !known && s.err == nil {
		sample, s.err = s.table.Sample(column)
		s.samples[column] = sample
	}
	return sample
}

// The signs of a clock, from the surest down.
var clockSigns = []func(source.Column) bool{
	func(c source.Column) bool { return label.IsClock(c.Name) },
	func(c source.Column) bool { return c.Temporal },
	func(c source.Column) bool { return label.MentionsTime(c.Name) },
	hasTimeUnit,
	func(c source.Column) bool { return strings.HasSuffix(c.Name, ".t") },
}

func hasTimeUnit(c source.Column) bool {
	_, ok := label.ParseTimeUnit(c.Unit)
	return ok
}

// candidates returns the columns that have the best claim to be the clock.
func (s *clockSearch) candidates() ([]int, error) {
	if s.options.TimeColumn != "" {
		column, err := findClock(s.columns, s.options.TimeColumn)
		return []int{column}, err
	}
	var passedOver []int
	for _, sign := range clockSigns {
		found := columnsWhere(s.columns, func(c source.Column) bool { return c.Numeric && sign(c) })
		// A lone "t" is the clock even if it is in disorder, which Read then reports. A lone "T" may be a temperature.
		if len(found) == 1 && isSurelyTime(s.columns[found[0]]) && passedOver == nil {
			return s.refine(found), nil
		}
		var rising []int
		for _, i := range found {
			if rises(s.sample(i)) {
				rising = append(rising, i)
			} else if !slices.Contains(passedOver, i) {
				passedOver = append(passedOver, i)
			}
		}
		if len(rising) > maxClocks {
			return nil, severalClocks(s.columns, rising)
		} else if rising != nil {
			return s.refine(rising), nil
		}
	}
	if passedOver != nil {
		return nil, source.Unsettledf("no column is plainly the clock, since the values of %s do not rise; %s", listColumns(s.columns, passedOver), clockCure)
	}
	if text := columnsWhere(s.columns, func(c source.Column) bool { return label.IsClock(c.Name) }); text != nil {
		return nil, unreadableClock(s.columns[text[0]])
	}
	return nil, source.Unsettledf("no column is plainly the clock among %s; %s", listColumns(s.columns, source.Positions(len(s.columns))), clockCure)
}

// refine puts a finer clock in the place of each coarse one, and prefers the time of a whole test to that of its steps.
func (s *clockSearch) refine(found []int) (refined []int) {
	for _, column := range found {
		finer := s.finerThan(column)
		if finer == nil {
			finer = []int{column}
		}
		for _, i := range finer {
			if !slices.Contains(refined, i) {
				refined = append(refined, i)
			}
		}
	}
	if whole := slices.DeleteFunc(slices.Clone(refined), func(i int) bool { return label.NamesPart(s.columns[i].Name) }); len(whole) > 0 {
		return whole
	}
	return refined
}

// finerThan returns the clocks that tell the same time as a column of whole seconds or minutes, but more exactly.
func (s *clockSearch) finerThan(column int) (finer []int) {
	if !allWhole(s.sample(column)) {
		return nil
	}
	coarse := s.seconds(column)
	if len(coarse) < 2 || !allWhole(coarse) {
		return nil
	}
	// A counter of even steps is exact. A date or a time of day is a reading that was cut to the second.
	_, step := typical(coarse)
	if !s.columns[column].Temporal && coarse[len(coarse)-1]-coarse[0] == step*float64(len(coarse)-1) && step > 0 {
		return nil
	}
	resolution := 1.0
	if !slices.ContainsFunc(coarse, func(t float64) bool { return math.Mod(t, 60) != 0 }) {
		resolution = 60
	}
	for _, i := range s.suspects() {
		if i == column || s.columns[i].Topic != s.columns[column].Topic {
			continue
		}
		fine := s.seconds(i)
		if len(fine) != len(coarse) || !rises(fine) || distinct(fine) < distinct(coarse) {
			continue
		}
		low, high := math.Inf(1), math.Inf(-1)
		for row := range fine {
			low, high = min(low, fine[row]-coarse[row]), max(high, fine[row]-coarse[row])
		}
		// Rounding explains one step of the coarse clock, and half a step is left for reading the two at different moments.
		if spread := high - low; spread > 1e-3 && spread < 1.5*resolution && (resolution > 1 || !allWhole(fine)) {
			finer = append(finer, i)
		}
	}
	return finer
}

// suspects returns the first columns that show any sign of a clock.
func (s *clockSearch) suspects() []int {
	if s.signed == nil {
		s.signed = columnsWhere(s.columns, func(c source.Column) bool {
			return c.Numeric && slices.ContainsFunc(clockSigns, func(sign func(source.Column) bool) bool { return sign(c) })
		})
	}
	return s.signed[:min(len(s.signed), maxClocks)]
}

// seconds returns a column's sample in seconds, or nil if it does not tell its unit.
func (s *clockSearch) seconds(column int) []float64 {
	unit, _, err := chooseUnit(s.columns[column], s.sample(column), "")
	if err != nil {
		return nil
	}
	sample := slices.Clone(s.sample(column))
	unit.ToSeconds(sample)
	return sample
}

func distinct(sample []float64) int { return len(slices.Compact(slices.Clone(sample))) }

func isSurelyTime(c source.Column) bool {
	stem, _ := label.Split(c.Name)
	_, timed := label.ParseTimeUnit(c.Unit)
	return label.IsClock(c.Name) && (timed || !strings.HasPrefix(stem, "T") || len(stem) > 3)
}

// rises reports whether most of the steps that a sample takes go up.
func rises(sample []float64) bool {
	up, down := 0, 0
	for i := 1; i < len(sample); i++ {
		if sample[i] > sample[i-1] {
			up++
		} else if sample[i] < sample[i-1] {
			down++
		}
	}
	return len(sample) == 1 || up > 4*down
}

func findClock(columns []source.Column, name string) (int, error) {
	matches := []int{indexOf(columns, name)}
	if matches[0] < 0 {
		folded := label.Fold(name)
		matches = columnsWhere(columns, func(c source.Column) bool { return label.Fold(c.Name) == folded })
	}
	switch {
	case len(matches) == 0:
		return 0, source.Unsettledf("`time` names the column %q, which the log does not have; %s", name, nearest(columns, name))
	case len(matches) > 1:
		return 0, source.Unsettledf("`time: %s` could mean %s; write the name exactly", name, listColumns(columns, matches))
	case !columns[matches[0]].Numeric:
		return 0, unreadableClock(columns[matches[0]])
	}
	return matches[0], nil
}

func unreadableClock(c source.Column) error {
	return source.Unsettledf("column %q holds %s, not numbers or times such as 2024-03-01 12:00:00.5; name another clock with `time: NAME`, or use `time: {rate: HZ}`", c.Name, c.Type)
}
