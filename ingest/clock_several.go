package ingest

import (
	"math"
	"slices"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

// assign returns the clock of each column, or nil if the main clock is that of all.
func (s *clockSearch) assign(main int) []int {
	if _, separate := s.table.(source.Unaligned); separate {
		return s.assignVariables(main)
	}
	// In a table, a row is evidence of one moment. Only a layout that accounts for every column outweighs it.
	siblings := s.siblings(main)
	if len(siblings) > 1 {
		if clocks := s.byName(siblings); !slices.Contains(clocks, unassigned) && eachTimesAnother(clocks, siblings) {
			return clocks
		}
	}
	return s.byPlace(s.namesakes(main))
}

// assignVariables gives a variable the clock of its length that its name points to, or else the only or the chosen one.
func (s *clockSearch) assignVariables(main int) []int {
	siblings := s.siblings(main)
	clocks := s.byName(siblings)
	byTopic := map[string][]int{}
	for _, i := range siblings {
		byTopic[s.columns[i].Topic] = append(byTopic[s.columns[i].Topic], i)
	}
	mainIsSure := s.options.TimeColumn != "" || label.IsClock(s.columns[main].Name)
	for i, c := range s.columns {
		switch fitting := byTopic[c.Topic]; {
		case clocks[i] != unassigned:
		case len(fitting) == 1:
			clocks[i] = fitting[0]
		case mainIsSure && c.Topic == s.columns[main].Topic:
			clocks[i] = main
		}
	}
	if !slices.ContainsFunc(clocks, func(clock int) bool { return clock != main }) {
		return nil
	}
	return clocks
}

// siblings returns the main clock and the others like it, as "u_time" and "run2.t" are like "y_time".
func (s *clockSearch) siblings(main int) (siblings []int) {
	for i, c := range s.columns {
		if i == main || c.Numeric && s.isSibling(i, main) {
			siblings = append(siblings, i)
		}
	}
	return siblings
}

func (s *clockSearch) isSibling(column, main int) bool {
	c, m := s.columns[column], s.columns[main]
	word := label.ClockWord(c.Name)
	if word == "" || word == "T" && label.ClockWord(m.Name) != "T" || !rises(s.sample(column)) || !s.isAlike(column, main) {
		return false
	}
	_, separate := s.table.(source.Unaligned)
	switch {
	case c.Topic != m.Topic:
		return true
	case label.IsClock(m.Name): // beside a plain "t", "t1" may be a temperature and "time_on" a total
		return s.overlap(column, main) && s.keepsPace(column, main)
	}
	return separate || s.options.TimeColumn == "" || s.overlap(column, main)
}

// namesakes returns the main clock and those whose names differ from its own only by a number.
func (s *clockSearch) namesakes(main int) (namesakes []int) {
	for i, c := range s.columns {
		name := s.columns[main].Name
		if !c.Numeric || i != main && !label.AreNamesakes(c.Name, name) {
			continue
		}
		// "column3" is a namesake of "column1" too, and may be a signal that rises.
		if i == main || s.isAlike(i, main) && (label.AreTwins(c.Name, name) || label.ClockWord(name) != "" && rises(s.sample(i))) {
			namesakes = append(namesakes, i)
		}
	}
	return namesakes
}

// isAlike reports whether two columns count time in the same way.
func (s *clockSearch) isAlike(a, b int) bool {
	unitA, _, errA := chooseUnit(s.columns[a], s.sample(a), s.options.TimeUnit)
	unitB, _, _ := chooseUnit(s.columns[b], s.sample(b), s.options.TimeUnit)
	// A unit that is in doubt for the main clock is refused for that one.
	return unitA == unitB && s.columns[a].Temporal == s.columns[b].Temporal && (errA == nil || unitB == label.Second)
}

// keepsPace reports whether a column rises by steps within a tenth of a clock's.
func (s *clockSearch) keepsPace(column, clock int) bool {
	_, step := typical(s.sample(column))
	_, pace := typical(s.sample(clock))
	return rises(s.sample(column)) && math.Abs(step-pace) < pace/10
}

// overlap reports whether the samples of two columns cover some of the same range.
func (s *clockSearch) overlap(a, b int) bool {
	x, y := s.sample(a), s.sample(b)
	return len(x) > 0 && len(y) > 0 && slices.Min(x) <= slices.Max(y) && slices.Min(y) <= slices.Max(x)
}

// byName gives each column the clock of its topic whose name, apart from saying "time", is the longest part of its own.
func (s *clockSearch) byName(siblings []int) []int {
	type key struct{ topic, qualifier string }
	named := map[key]int{}
	for _, clock := range slices.Backward(siblings) {
		named[key{s.columns[clock].Topic, label.Qualifier(s.columns[clock].Name)}] = clock
	}
	clocks := slices.Repeat([]int{unassigned}, len(s.columns))
	for i, c := range s.columns {
		for phrase := range label.Phrases(c.Name) {
			if clock, ok := named[key{c.Topic, phrase}]; ok {
				clocks[i] = clock
				break
			}
		}
	}
	for _, clock := range siblings {
		clocks[clock] = clock
	}
	return clocks
}

// byPlace gives each column the nearest clock on its left, or on its right if the table ends with one.
// It returns nil unless there are several and each then times a signal.
func (s *clockSearch) byPlace(namesakes []int) []int {
	if len(namesakes) < 2 {
		return nil
	}
	last := len(namesakes) - 1
	trailing := namesakes[last] == len(s.columns)-1
	clocks := make([]int, len(s.columns))
	for i := range clocks {
		next, isClock := slices.BinarySearch(namesakes, i)
		if !isClock && !trailing {
			next = max(next-1, 0)
		}
		clocks[i] = namesakes[next]
	}
	if !eachTimesAnother(clocks, namesakes) {
		return nil
	}
	return clocks
}

func timesAnother(clocks []int, clock int) bool {
	for column, its := range clocks {
		if its == clock && column != clock {
			return true
		}
	}
	return false
}

func eachTimesAnother(clocks, candidates []int) bool {
	return !slices.ContainsFunc(candidates, func(clock int) bool { return !timesAnother(clocks, clock) })
}

// rivals returns the columns that look like a second clock for the signals after them: each follows a signal, differs
// from the main clock, and has its name or covers the same time.
func (s *clockSearch) rivals(main int) (rivals []int) {
	isClock := func(i int) bool {
		c := s.columns[i]
		word := label.ClockWord(c.Name)
		return c.Numeric && (i == main || label.MentionsTime(c.Name) || word != "" && word != "T" || label.AreNamesakes(c.Name, s.columns[main].Name) && s.keepsPace(i, main))
	}
	for i := 1; i < len(s.columns)-1; i++ {
		if i == main || !isClock(i) || isClock(i-1) || isClock(i+1) || label.NamesPart(s.columns[i].Name) || slices.Equal(s.sample(i), s.sample(main)) {
			continue
		}
		if label.AreTwins(s.columns[i].Name, s.columns[main].Name) || rises(s.sample(i)) && s.isAlike(i, main) && s.overlap(i, main) {
			rivals = append(rivals, i)
		}
	}
	return rivals
}

// doubtClocks warns of the columns that stand behind a rival of the clock that timed them.
func (l *Log) doubtClocks(columns []int) (warnings []source.Warning) {
	main := l.timing.column
	for _, rival := range l.timing.rivals {
		behind := slices.DeleteFunc(slices.Clone(columns), func(column int) bool {
			return column <= rival || rival < main && main <= column || l.view.match(column) != nil
		})
		if len(behind) > 0 {
			warnings = append(warnings, source.Warningf(source.Clock, "%q timed %s, but %q stands nearer and differs from it; if each clock has its own signals, give the clocks the same name",
				l.view.columns[main].Name, listColumns(l.view.columns, behind), l.view.columns[rival].Name))
		}
	}
	return warnings
}
