// Package screen decides which of a log's rows an equation is fitted to, and at what bandwidth. It mends spikes, and
// sets aside rests and outlying stretches. Each rule has a file of its own; docs/method.md gives their reasons.
package screen

import (
	"slices"
	"sync"

	"apefit/internal/moments"
	"apefit/internal/span"
)

// Term is what the rules need to know of a column of Φ.
type Term struct {
	Constant  bool // it uses no sensor
	Exogenous bool // it uses a sensor that Y does not
}

// Equation is an equation's terms, with the moments of its rows.
type Equation struct {
	Terms []Term
	Bands []*moments.Band
}

// Options switch the rules.
type Options struct {
	Rests      bool // set aside the stretches at rest
	Outliers   bool // set aside the stretches that contradict the others
	Concurrent bool // screen the bands side by side, with the same result
}

// Screen returns the bands that have enough rows, finest first, or none if the equation has too few for any fit.
// The best band decides what is an outlier, and that is left out of every band. A violent event makes all else look like
// rest and hides smaller ones, so the search is repeated without it.
func (e Equation) Screen(options Options) []*Band {
	const mostSearches = 3
	var outliers span.Set
	bands := e.withoutRests(nil, options)
	if len(bands) == 0 {
		return nil
	}
	best := Best(bands, bands[0].Sums.Terms())
	misfits := misfitsUpTo(bands, best)
	for search := 1; slices.ContainsFunc(bands, func(b *Band) bool { return len(b.found) > 0 }); search++ {
		outliers = span.Union(slices.Concat(outliers, placed(bands, best)))
		options.Outliers = len(best.found) > 0 && search < mostSearches
		again := e.withoutRests(outliers, options)
		if len(again) == 0 {
			break
		}
		bands = again
		if options.Outliers {
			best = Best(bands, bands[0].Sums.Terms())
			misfits = misfitsUpTo(bands, best)
		}
	}
	for _, b := range bands {
		b.Misfits = slices.DeleteFunc(slices.Clone(misfits), func(s span.Span) bool { return outliers.Touches(s.From, s.To) })
	}
	return bands
}

// misfitsUpTo returns those of the best band, or else of the nearest finer one that has some. Filtering hides a misfit at a
// step, but not the bias that it causes.
func misfitsUpTo(bands []*Band, best *Band) span.Set {
	for _, b := range slices.Backward(bands[:best.Index+1]) {
		if len(b.Misfits) > 0 {
			return b.Misfits
		}
	}
	return nil
}

// placed returns the outliers that the best band has found, each as the finest band that shows it has it: a narrow band
// smears an event far beyond its ends.
func placed(bands []*Band, best *Band) (spans []span.Span) {
	for _, stretch := range best.found {
		finest := bands[slices.IndexFunc(bands, func(b *Band) bool { return b.found.Touches(stretch.From, stretch.To) })]
		for _, s := range finest.found {
			if s.To >= stretch.From && s.From <= stretch.To {
				spans = append(spans, s)
			}
		}
	}
	return spans
}

// withoutRests screens the bands, and keeps their rests after all if the equation explains those too.
func (e Equation) withoutRests(outliers span.Set, options Options) []*Band {
	bands := e.screenEach(outliers, options)
	if len(bands) > 0 && e.explainsRests(bands) {
		options.Rests = false
		return e.screenEach(outliers, options)
	}
	return bands
}

// screenEach screens each band by itself, without the outliers that are known.
func (e Equation) screenEach(outliers span.Set, options Options) []*Band {
	var screening sync.WaitGroup
	defer screening.Wait()
	var bands []*Band
	for i, whole := range e.Bands {
		b := &Band{Index: i, Band: whole, Kept: clearOf(whole, outliers), terms: e.Terms}
		enough := EnoughRows(len(e.Terms))
		if i == 0 {
			enough = fewestRows(len(e.Terms))
		}
		if moments.Rows(b.Kept) < enough {
			break
		}
		bands = append(bands, b)
		if options.Concurrent {
			screening.Go(func() { e.complete(b, outliers, enough, options) })
		} else {
			e.complete(b, outliers, enough, options)
		}
	}
	return bands
}

// complete sets a band's rests and outliers aside, and fits it. The rests stay if fewer than enough rows would remain.
func (e Equation) complete(b *Band, outliers span.Set, enough float64, options Options) {
	active, resting, variances := findRests(b.Kept, b.Step)
	b.variances = variances
	if options.Rests && moments.Rows(active) >= enough {
		b.Kept, b.Resting = active, resting
	}
	if options.Outliers {
		b.Kept, b.found, b.Misfits = e.findOutliers(b.Kept, b.Step)
	}
	b.Outliers = span.Union(slices.Concat(outliers, b.found))
	b.Sums = &moments.Total(b.Kept).Sums
	b.Fit = b.Sums.LeastSquares(b.Sums.Terms())
}
