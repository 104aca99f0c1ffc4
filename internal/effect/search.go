// Package effect looks for what a model lacks: a delay, a lag, a hold, stale samples, a saturation, a dead band, a constant,
// a sensor's bias or a further term. It is stepwise regression (Efroymson 1960) over amended specs. A score test on a
// bounded sample ranks the candidates, and only the best are fitted.
//
//	search.go     the steps
//	step.go       which effect is added next, and which are dropped again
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
	"context"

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
	findings := &Findings{}
	if !found.Exact { // white noise hides no effect
		findings = s.run()
	}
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
