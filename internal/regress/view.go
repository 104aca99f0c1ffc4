package regress

import (
	"math"
	"slices"
	"sync"

	"apefit/internal/moments"
	"apefit/internal/span"
)

// view is one equation at one bandwidth, after rests and outliers are set aside.
type view struct {
	level int
	*moments.Band
	kept     []*moments.Block
	sums     *moments.Sums // of kept
	resting  span.Set
	outliers span.Set
	rest     restLevels
	all      squares // on every column
	chance   float64 // allowance, once known
	constant []bool  // by column
}

// block is a run of tiles that are judged together.
type block struct {
	*moments.Block
	tiles []*moments.Block
}

// blocks groups tiles into runs of at least the given number of rows.
func blocks(tiles []*moments.Block, rows float64) []block {
	var runs [][]*moments.Block
	start, have := 0, 0.0
	for i, t := range tiles {
		if have += t.Rows; have >= rows {
			runs, start, have = append(runs, tiles[start:i+1]), i+1, 0
		}
	}
	if last := len(runs) - 1; last >= 0 {
		runs[last] = tiles[start-len(runs[last]):]
	}
	out := make([]block, len(runs))
	for i, run := range runs {
		if out[i] = (block{run[0], run}); len(run) > 1 {
			out[i].Block = moments.Total(run)
		}
	}
	return out
}

// partition returns the tiles of the unmarked blocks, and the spans of the marked ones.
func partition(all []block, marked []bool) (tiles []*moments.Block, spans span.Set) {
	for i, b := range all {
		switch {
		case !marked[i]:
			tiles = append(tiles, b.tiles...)
		case i > 0 && marked[i-1] && b.From-all[i-1].To < 4*(b.To-b.From):
			spans[len(spans)-1].To = b.To
		default:
			spans = append(spans, b.Span)
		}
	}
	return tiles, spans
}

// widen marks the neighbours of marked blocks.
func widen(marked []bool) []bool {
	wide := slices.Clone(marked)
	for i := 1; i < len(marked); i++ {
		wide[i], wide[i-1] = wide[i] || marked[i-1], wide[i-1] || marked[i]
	}
	return wide
}

func rowsOf(tiles []*moments.Block) float64 {
	rows := 0.0
	for _, t := range tiles {
		rows += t.Rows
	}
	return rows
}

// look screens every level that has enough rows. It returns none if the equation has too few rows for any fit.
func (e *equation) look(options Options) []*view {
	var screening sync.WaitGroup
	defer screening.Wait()
	var views []*view
	var constant []bool
	for _, term := range e.Terms {
		constant = append(constant, len(term.Sources) == 0)
	}
	for i, level := range e.levels {
		v := &view{level: i, Band: level, constant: constant}
		reached := e.excluded.Padded(1.6 * level.Step) // by the filter
		v.kept = slices.DeleteFunc(slices.Clone(level.Blocks), func(t *moments.Block) bool { return overflowed(t) || reached.Touches(t.From, t.To) })
		enough := 6 * float64(len(e.Terms)+2)
		if i == 0 {
			enough = float64(len(e.Terms) + 2)
		}
		if rowsOf(v.kept) < enough {
			break
		}
		if views = append(views, v); options.Concurrent {
			screening.Go(func() { e.setAside(v, enough, options) })
		} else {
			e.setAside(v, enough, options)
		}
	}
	return views
}

// setAside completes a view, and keeps its rests only if fewer than enough rows would remain. It changes nothing else.
func (e *equation) setAside(v *view, enough float64, options Options) {
	active, resting, rest := findRests(v.kept, v.Step)
	if v.rest = rest; options.Gate && rowsOf(active) >= enough {
		v.kept, v.resting = active, resting
	}
	if options.Outliers {
		v.kept, v.outliers = e.withoutOutliers(v.kept, v.Step)
		v.outliers = span.Union(slices.Concat(v.outliers, e.excluded))
	}
	v.sums = &moments.Total(v.kept).Sums
	v.all = leastSquares(v.sums, count(len(e.Terms)))
}

func overflowed(t *moments.Block) bool {
	for i := range t.Width {
		if !(t.Energy(i) < 1e290) {
			return true
		}
	}
	return false
}

// merit ranks the bandwidths. It rewards a small residual beside each term's own effect, which is what keeps noise
// from biasing the estimate, and counts the rows enough that the filter does not cut into the signal for nothing.
func (v *view) merit(columns []int) float64 {
	const rowWeight = 0.4
	fit := leastSquares(v.sums, columns)
	overfit := max(1-3*float64(len(columns))/v.sums.Rows, 0.1)
	const negligible = 0.05 // a term with no effect at any bandwidth has no say
	varying := slices.ContainsFunc(columns, func(c int) bool { return !v.constant[c] })
	total, terms := 0.0, 0.0
	for a, c := range columns {
		if !v.constant[c] || !varying {
			total, terms = total+math.Log(negligible+overfit*fit.effect(a)), terms+1
		}
	}
	return total/max(terms, 1) + rowWeight*math.Log(v.sums.Rows)
}

func best(views []*view, columns []int) *view {
	chosen, most := views[0], math.Inf(-1)
	for _, v := range views {
		if merit := v.merit(columns); merit > most {
			chosen, most = v, merit
		}
	}
	return chosen
}

// misfit returns the share of Y's variation that the equation leaves unexplained in s, and whether it explains more
// than noise could. Terms from Y's own sensor need a higher mark: low-passed noise alone gives ÿ = −k·y an R² near 0.55.
func (e *equation) misfit(s *moments.Sums) (share float64, explains bool) {
	n := len(e.Terms)
	s = centred(s)
	freedom := s.Rows - 4*float64(n+1)
	if freedom <= 0 || s.Energy(n) == 0 {
		return 1, false
	}
	own := slices.DeleteFunc(count(n), e.foreign)
	rss := leastSquares(s, count(n)).rss * s.Rows / freedom
	share = rss / s.Energy(n)
	return min(share, 1), share < 0.25 || rss < 0.75*leastSquares(s, own).rss
}

// foreign reports whether a term draws on a sensor that Y does not.
func (e *equation) foreign(term int) bool {
	return slices.ContainsFunc(e.Terms[term].Sources, func(s string) bool { return !slices.Contains(e.Known.Sources, s) })
}

// screen returns the views of the equation. Outliers that the best view sees are placed by the finest view that sees them
// too, and then left out of every view.
func (e *equation) screen(options Options) []*view {
	views := e.gated(options)
	if len(views) == 0 {
		return nil
	}
	for _, stretch := range best(views, count(len(e.Terms))).outliers {
		finest := slices.IndexFunc(views, func(v *view) bool { return v.outliers.Touches(stretch.From, stretch.To) })
		for _, fine := range views[finest].outliers {
			if fine.To >= stretch.From && fine.From <= stretch.To {
				e.excluded = append(e.excluded, fine)
			}
		}
	}
	if e.excluded = span.Union(e.excluded); len(e.excluded) > 0 {
		if again := e.gated(options); len(again) > 0 {
			return again
		}
	}
	return views
}

// gated sets rests aside. What looks like rest beside a violent event may be ordinary flight; if the equation explains
// it about as well as the rest of the log, it is kept.
func (e *equation) gated(options Options) []*view {
	views := e.look(options)
	if len(views) == 0 {
		return nil
	}
	chosen := best(views, count(len(e.Terms)))
	if len(chosen.resting) == 0 {
		return views
	}
	active, _ := e.misfit(chosen.sums)
	for _, v := range views {
		resting := slices.DeleteFunc(slices.Clone(v.Blocks), func(t *moments.Block) bool {
			return overflowed(t) || !chosen.resting.Covers(t.From-2*v.Step, t.To+2*v.Step) // beyond the filter's reach
		})
		if len(resting) == 0 {
			break
		}
		if share, explains := e.misfit(&moments.Total(resting).Sums); explains && share < max(0.1, 10*active) {
			options.Gate = false
			return e.look(options)
		}
	}
	return views
}
