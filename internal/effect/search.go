// Package effect looks for what a model lacks: a delay, a lag, a hold, stale samples, a saturation, a dead band, a constant,
// a sensor's bias or a further term. It is stepwise regression (Efroymson 1960) over amended specs. A score test on a
// bounded sample ranks the candidates, and only the best are fitted.
//
//	search.go     the steps
//	fit.go        one amended spec, fitted and set against another
//	amendment.go  what is worth telling
//	sample.go     the rows that it works on
//	catalogue.go  the effects on signals: their probes, and how a spec writes them
//	terms.go      the further terms
//	screen.go     the score test
//	pair.go       two effects that hide each other
//	simulated.go  the same for output error
//	pattern.go    a residual that the signals predict
//	residual.go   the residual as the report draws it
//	table.go      bands, and the test against chance
package effect

import (
	"cmp"
	"context"
	"math"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/estimate"
	"apefit/output"
)

const (
	// An effect may leave stepRatio of the residual's variance, and all together wholeRatio.
	stepRatio, wholeRatio = 0.8, 0.75
	// Of two effects that leave as much, the plainer wins by up to handicap. Within alike, both are told.
	handicap, alike = 1.05, 1.2
	// A residual below exact, as a share of the signal's RMS, is the quadrature's. From noticeable on it matters in itself.
	exact, noticeable = 1e-3, 0.02
	// severalfold is the ratio of variances at which the residual is halved.
	severalfold = 0.25

	mostEffects, mostRefits = 4, 3
)

// Findings are what a search shows.
type Findings struct {
	Amendments []*Amendment // the best first
	// Pattern is what the signals still predict after the best amendment, or without one; or nil.
	Pattern   *Pattern
	Residuals []output.ResidualChart // only if they are asked for
}

// Reject drops the amendments, for a misfit that something else explains better.
func (f *Findings) Reject() {
	f.Amendments = nil
	for i := range f.Residuals {
		f.Residuals[i].Suggested = output.Curve{}
	}
}

// Options change no finding.
type Options struct {
	Concurrent bool
	Charts     bool // fill Findings.Residuals
}

type search struct {
	ctx     context.Context
	options estimate.Options
	written *fit
	// simulated says that residuals are output error's. The written fit then need not have the estimate that the user is given.
	simulated bool
	given     *estimate.Estimate
	opened    []*dataset.Dataset
	tried     int
	sampling
}

// Search looks for the effects that an estimate's model lacks. It fails only if the logs cannot be read or the context ends.
func Search(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate, options Options) (*Findings, error) {
	if found.Unsettled || found.Exact && !options.Charts {
		return &Findings{}, nil
	}
	if estimate.NeedsSimulation(data.Model) {
		return searchBy(ctx, data, found, options, estimate.OutputError)
	}
	// Smoothing a derivative inside a term leaves a misfit that hides others. A simulation has none, but drifts under a disturbance.
	if found.Smoothing == 0 || !estimate.Blurred(data.Model) {
		return searchBy(ctx, data, found, options, estimate.EquationError)
	}
	findings, err := searchBy(ctx, data, found, options, estimate.OutputError)
	if err != nil || len(findings.Amendments) > 0 || found.Objective == estimate.OutputError {
		return findings, err
	}
	return searchBy(ctx, data, found, options, estimate.EquationError)
}

// searchBy searches in the residuals of one objective.
func searchBy(ctx context.Context, data *dataset.Dataset, found *estimate.Estimate, options Options, objective string) (_ *Findings, err error) {
	s := &search{ctx: ctx, options: estimate.Options{Concurrent: options.Concurrent}, given: found, simulated: objective == estimate.OutputError}
	defer func() {
		for _, d := range s.opened {
			d.Close()
		}
	}()
	s.written = &fit{search: s, text: data.Spec.Source(), data: data, found: found}
	if s.sampling, err = s.written.chooseSampling(); err != nil {
		return nil, err
	}
	if s.written.sample, err = s.take(ctx, data, sampleRows); err != nil {
		return nil, err
	}
	if s.written.sample.Kept() == 0 {
		return &Findings{}, nil
	}
	// Amended specs are set against a fit like their own: by that objective, and in the bands that suit the sample.
	if s.simulated && found.Objective != objective || !s.simulated && s.written.sample != data {
		s.written.found, err = estimate.Near(ctx, s.written.sample, objective, found.Values, found)
		if near := s.written.found; err != nil || near == nil || near.Unsettled || near.Piecewise {
			return &Findings{}, ctx.Err()
		}
	}
	findings := s.run()
	if options.Charts {
		findings.Residuals = s.analyse(findings.Amendments)
	}
	return findings, ctx.Err()
}

// run adds one effect after another. A model that cannot be screened or fitted with some effect goes without it.
func (s *search) run() *Findings {
	best, findings := s.written, &Findings{}
	var rivals []*fit // the second best of each step
	var last *Pattern
	for {
		screened, err := best.screen()
		if err != nil {
			break
		}
		s.tried, last = max(s.tried, screened.tried), screened.pattern
		if best == s.written {
			findings.Pattern = last
		}
		if len(best.steps) == mostEffects {
			break
		}
		fits := best.extend(screened.candidates)
		if len(fits) == 0 && screened.pair != nil && len(best.steps)+2 <= mostEffects {
			fits = best.extendByPair(screened.pair)
		}
		if len(fits) == 0 {
			break
		}
		best, rivals = fits[0], append(rivals, fits[1:min(len(fits), 2)]...)
	}
	best = best.pruned()
	var rival *fit
	for _, f := range rivals {
		switch {
		case f.text == best.text || f.last().degree > 0 || len(f.steps) > len(best.steps) || f.against(best) < 1/alike:
		case len(f.steps) == len(best.steps) && best.last().Kind == output.TermEffect && best.against(f) < 1/handicap:
			best, rival = f, best
		case len(f.steps) == len(best.steps):
			rival = f
		case best.steps[len(f.steps)-1].Kind != output.StaleEffect:
			best, rival = f, nil // the later steps only made up for a wrong choice
		}
	}
	first, cures := best.amendment()
	if cures {
		findings.Pattern = last
	}
	if first == nil {
		return findings
	}
	findings.Amendments = []*Amendment{first}
	if second, _ := rival.amendment(); second != nil {
		findings.Amendments = append(findings.Amendments, second)
	}
	return findings
}

// extend fits the best candidates, and returns those that bear out their scores, the best first.
func (f *fit) extend(candidates []*candidate) (fits []*fit) {
	const near = 3 // times the best fit so far, beyond which a score is not worth a fit
	refits, best := 0, 1.0
	for _, c := range candidates {
		// The probes of a delay or a lag are too few to tell them apart.
		kindred := timing(c) && c.ratio < math.Sqrt(best) && slices.ContainsFunc(fits, func(f *fit) bool { return timing(f.last()) })
		if refits == 2*mostRefits || !kindred && (refits >= mostRefits && len(fits) > 0 || c.ratio > near*best) {
			continue
		}
		refits++
		next := f.refitted(append(slices.Clone(f.steps), c))
		// A delay has a minimum for every period of the input, so one that falls far short of its score is searched for afresh.
		if c.Kind == output.DelayEffect && refits == 1 && c.ratio < severalfold*severalfold && (next == nil || f.against(next) > severalfold) {
			next = cmp.Or(f.refit(append(slices.Clone(f.steps), c), true), next)
		}
		if next == nil {
			continue
		}
		next.parent, next.ratio = f, f.against(next)
		if next.ratio < stepRatio && next.determinesAsMuch(f) {
			fits, best = append(fits, next), min(best, next.ratio)
		}
	}
	slices.SortStableFunc(fits, func(a, b *fit) int { return cmp.Compare(a.merit(), b.merit()) })
	return fits
}

func (f *fit) extendByPair(pair []*candidate) []*fit {
	next := f.refitted(slices.Concat(f.steps, pair))
	if next == nil || !(f.against(next) < severalfold) || !next.determinesAsMuch(f) {
		return nil
	}
	return []*fit{next}
}

func (f *fit) last() *candidate { return f.steps[len(f.steps)-1] }

// merit is the ratio, less a credit for an effect that brings no unknown. Stale samples show in the column itself, and so
// come before any delay that imitates them. A sensor is more likely late than early.
func (f *fit) merit() float64 {
	const seen, unlikely = 4, 2
	if c := f.last(); c.degree > 0 || c.Kind == output.DelayEffect && c.onMeasured() && c.value > 0 {
		return unlikely * max(c.degree, 1) * f.ratio
	}
	return f.ratio / cmp.Or(map[string]float64{output.HoldEffect: alike, output.StaleEffect: seen, output.ConstantEffect: handicap}[f.last().Kind], 1)
}

func timing(c *candidate) bool {
	return slices.Contains([]string{output.DelayEffect, output.LagEffect, output.HoldEffect, output.StaleEffect}, c.Kind)
}

// pruned returns the fit less the effects that later ones have made idle, and those that neither halve the residual nor move
// one of the user's parameters.
func (f *fit) pruned() *fit {
	for i := len(f.steps) - 1; i >= 0 && (len(f.steps) > 1 || f.last().degree > 0); i-- {
		fewer := f.parent
		if len(f.steps) == 1 {
			fewer = f.written
		} else if fewer == nil || i < len(f.steps)-1 {
			fewer = f.refitted(slices.Delete(slices.Clone(f.steps), i, i+1))
		}
		if fewer == nil || !fewer.determinesAsMuch(f) {
			continue
		}
		ratio := fewer.against(f)
		if ratio > min(stepRatio, math.Pow(severalfold, f.steps[i].degree)) || ratio > severalfold && len(f.moved(fewer.found, false)) == 0 {
			f = fewer
		}
	}
	return f
}
