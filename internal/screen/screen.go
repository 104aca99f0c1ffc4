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
// Outliers that the best band shows are placed by the finest band that shows them too, and then left out of every band.
func (e Equation) Screen(options Options) []*Band {
	bands := e.withoutRests(nil, options)
	if len(bands) == 0 {
		return nil
	}
	var outliers []span.Span
	for _, stretch := range Best(bands, bands[0].Sums.Terms()).Outliers {
		finest := slices.IndexFunc(bands, func(b *Band) bool { return b.Outliers.Touches(stretch.From, stretch.To) })
		for _, fine := range bands[finest].Outliers {
			if fine.To >= stretch.From && fine.From <= stretch.To {
				outliers = append(outliers, fine)
			}
		}
	}
	if len(outliers) > 0 {
		if again := e.withoutRests(span.Union(outliers), options); len(again) > 0 {
			return again
		}
	}
	return bands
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
		b.Kept, b.Outliers = e.withoutOutliers(b.Kept, b.Step)
		b.Outliers = span.Union(slices.Concat(b.Outliers, outliers))
	}
	b.Sums = &moments.Total(b.Kept).Sums
	b.Fit = b.Sums.LeastSquares(b.Sums.Terms())
}
