package pipeline

import (
	"cmp"
	"slices"

	"apefit/excite"
	"apefit/internal/kernel"
	"apefit/internal/regress"
	"apefit/output"
)

// findings are what the last pass saw, in the logs' own times.
type findings struct {
	alpha                   float64
	windows                 int
	spans, shown            spanList // the windows: merged as people read them, and as the report shades them
	used, resting, outliers []output.Span
	splits                  []output.Span // the instant of each disagreement
}

// scan is the last pass: it filters the rows, finds the windows and feeds the estimators.
func (a *analysis) scan(t *tuning, replays []*replay, folder *output.Folder, plots *plotter) (*findings, error) {
	inline := a.options.Workers == 1
	for _, r := range replays {
		r.start(inline)
	}
	estimators := newRelay(inline, min(max(256/(len(a.equations)*len(a.Theta)), 1), 12), func(f *feed) error {
		for _, r := range replays {
			if err := r.consume(f); err != nil {
				return err
			}
		}
		return nil
	})
	scanned := newConditioner(t.scanned, a.equations)
	replayed := scanned
	if t.replayed != t.scanned {
		replayed = newConditioner(t.replayed, a.equations)
	}
	found := &findings{alpha: t.alpha, spans: spanList{most: 200, joinNear: true}, shown: spanList{most: 2000}}
	windows := windowFinder{tuning: t, found: found, folder: folder, names: a.names()}
	marks := a.newLocator()
	done, total := 0, 0
	for _, l := range a.logs {
		total += l.counts.Kept
	}
	err := a.pass(a.setting, func(b block) error {
		done += len(b.Time)
		a.progress(0.5 + 0.5*float64(done)/float64(total))
		marks.add(b)
		if scanned.apply(b); replayed != scanned {
			replayed.apply(b)
		}
		if len(replays) > 0 {
			if err := estimators.send(func(f *feed) { f.fill(b, replayed) }); err != nil {
				return err
			}
		}
		progress, err := windows.add(b, scanned, plots != nil)
		plots.addBlock(b, replayed, progress)
		return err
	})
	err = cmp.Or(err, estimators.close())
	for _, r := range replays {
		err = cmp.Or(err, r.finish())
	}
	found.used, found.resting, found.outliers, found.splits = marks.results()
	return found, err
}

// nominalAlpha is the level that the report draws an insufficient log against: an eighth of a column's own information.
const nominalAlpha = 1.0 / 8

// windowFinder runs a scanner on each log.
type windowFinder struct {
	*tuning
	found    *findings
	folder   *output.Folder
	names    []string
	log      *log
	scanner  *excite.Scanner
	progress []float64
}

// add returns the progress towards the next window at each sample, if that is wanted.
func (w *windowFinder) add(b block, c *conditioner, wanted bool) ([]float64, error) {
	if w.alpha == 0 && !wanted {
		return nil, nil
	}
	if b.log != w.log {
		w.log, w.scanner = b.log, excite.NewScanner(len(w.names), cmp.Or(w.alpha, nominalAlpha), w.noise)
	}
	level := 0.0
	if len(w.progress) > 0 {
		level = w.progress[len(w.progress)-1]
	}
	if wanted {
		w.progress = kernel.Resize(w.progress, len(b.Time))
	}
	if c.shut {
		for k := range w.progress {
			w.progress[k] = level
		}
		return w.progress, nil
	}
	windows := w.scanner.Add(b.Time, c.steps, c.phi, w.progress)
	if least, _, _ := kernel.Extremes(w.progress); least < 0 { // the noise outweighs the information
		for k, level := range w.progress {
			w.progress[k] = max(level, 0)
		}
	}
	if w.alpha == 0 {
		return w.progress, nil
	}
	for _, window := range windows {
		stretch := output.Span{Log: b.log.index, Start: b.log.Origin + window.Start, End: b.log.Origin + window.End}
		w.found.windows++
		w.found.spans.add(stretch)
		w.found.shown.add(stretch)
		if w.folder == nil {
			continue
		}
		err := w.folder.WriteWindow(output.Window{
			Log: stretch.Log, Start: stretch.Start, End: stretch.End, Alpha: window.Alpha, Condition: window.Condition,
			Weakest: w.names[window.Weakest], Samples: window.Samples,
		})
		if err != nil {
			return nil, err
		}
	}
	return w.progress, nil
}

// spanList gathers spans in order, and joins the closest when there are too many.
type spanList struct {
	spans    []output.Span
	most     int
	joinNear bool    // join spans that are no further apart than they are long
	reach    float64 // gaps up to this are closed
	length   float64 // of the last span added
}

func (l *spanList) add(s output.Span) {
	reach := l.reach
	if l.joinNear {
		reach = max(reach, l.length+s.End-s.Start)
	}
	l.length = s.End - s.Start
	if l.spans = join(l.spans, s, reach); len(l.spans) <= l.most {
		return
	}
	var gaps []float64
	for i, next := range l.spans[1:] {
		gaps = append(gaps, next.Start-l.spans[i].End)
	}
	slices.Sort(gaps)
	all := l.spans
	l.spans, l.reach = l.spans[:0], max(gaps[len(gaps)/2], l.reach)
	for _, s := range all {
		l.spans = join(l.spans, s, l.reach)
	}
	l.most = max(l.most, 2*len(l.spans)) // those of different logs cannot be joined
}

func join(spans []output.Span, s output.Span, reach float64) []output.Span {
	if last := len(spans) - 1; last >= 0 && spans[last].Log == s.Log && s.Start >= spans[last].End && s.Start-spans[last].End <= reach {
		spans[last].End = s.End
		return spans
	}
	return append(spans, s)
}

func (a *analysis) newLocator() *locator {
	l := &locator{}
	for _, fit := range a.Fits {
		if fit != nil {
			l.used.add(fit.Used)
			l.resting.add(fit.Resting)
			l.outliers.add(fit.Outliers)
		}
	}
	for _, d := range a.Disagreements {
		if d.Split == regress.ByTime {
			l.splits = append(l.splits, instant{position: d.Position})
		}
	}
	return l
}
