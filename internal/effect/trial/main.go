// Trial fits simulated plants with flaws that their specs do not know of, and prints the table in docs/effects.md.
//
//	go run ./internal/effect/trial [-seed N] [-seeds N] [-only TEXT] [-v]
package main

import (
	"context"
	"flag"
	"fmt"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"time"

	"apefit"
	"apefit/model"
	"apefit/output"
)

// A parameter is wrong from tolerance on, and well outside its interval from so many half-widths.
const tolerance, halfWidths = 0.03, 2

// tally counts fits.
type tally struct{ fits, unanswered, wrong, silent, suggested, cured int }

func (t *tally) add(other tally) {
	*t = tally{t.fits + other.fits, t.unanswered + other.unanswered, t.wrong + other.wrong, t.silent + other.silent, t.suggested + other.suggested, t.cured + other.cured}
}

func (t tally) row(name string) string {
	return fmt.Sprintf("| %s | %d | %d | %d | %d | %d | %d |", name, t.fits, t.unanswered, t.wrong, t.silent, t.suggested, t.cured)
}

func count(yes bool) int {
	if yes {
		return 1
	}
	return 0
}

// miss returns the largest relative error, and whether one beyond the tolerance is also well outside its interval.
func miss(r *output.Result, truth []float64) (worst float64, confident bool) {
	for i, value := range truth {
		p := r.Parameters[i]
		if !p.Identified {
			return math.Inf(1), false
		}
		off := math.Abs(*p.Estimate - value)
		worst, confident = max(worst, off/math.Abs(value)), confident || off > tolerance*math.Abs(value) && off > halfWidths*(*p.CIHigh-*p.CILow)/2
	}
	return worst, confident
}

func check(text, path string, options apefit.Options) (*output.Result, error) {
	spec, err := model.Parse("trial.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return apefit.Check(context.Background(), spec, []string{path}, options)
}

// outcome is a fit, with its largest relative error before and after its first suggestion.
type outcome struct {
	result        *output.Result
	before, after float64
	confident     bool
}

func (o outcome) tally() tally {
	suggested, wrong := len(o.result.Suggestions) > 0, o.before > tolerance
	return tally{
		fits: 1, unanswered: count(math.IsInf(o.before, 1) && !suggested), wrong: count(wrong),
		silent: count(o.confident && len(o.result.Warnings) == 0), suggested: count(suggested), cured: count(wrong && o.after <= tolerance),
	}
}

func (o outcome) String() string {
	story := fmt.Sprintf("%.1f%% off", 100*o.before)
	for _, w := range o.result.Warnings {
		story += " [" + w.Code + "]"
	}
	if len(o.result.Suggestions) > 0 {
		story += fmt.Sprintf(", then %.1f%%: %s", 100*o.after, o.result.Suggestions[0].Message)
	}
	return story
}

// try fits one log, and then the spec that is suggested.
func try(r rig, f flaw, rng *rand.Rand, dir string) (o outcome, err error) {
	rows, spec := r.simulate(f.scene, rng)
	path := filepath.Join(dir, "trial.csv")
	if err := rows.WriteCSV(path); err != nil {
		return o, err
	}
	if o.result, err = check(spec, path, apefit.Options{}); err != nil {
		return o, err
	}
	o.before, o.confident = miss(o.result, r.truth)
	o.after = o.before
	if len(o.result.Suggestions) > 0 {
		amended, err := check(o.result.Suggestions[0].Spec, path, apefit.Options{NoDiagnosis: true})
		if err != nil {
			return o, err
		}
		o.after, _ = miss(amended, r.truth)
	}
	return o, nil
}

func main() {
	first := flag.Uint64("seed", uint64(time.Now().Unix()), "the first seed")
	seeds := flag.Uint64("seeds", 1, "how many seeds")
	only := flag.String("only", "", "only the cases whose `plant, flaw, group` matches this regular expression")
	verbose := flag.Bool("v", false, "tell of every fit")
	flag.Parse()
	chosen, err := regexp.Compile(*only)
	if err == nil {
		err = run(*first, *seeds, chosen, *verbose)
	}
	if err != nil {
		log.Fatal(err)
	}
}

func run(first, seeds uint64, only *regexp.Regexp, verbose bool) error {
	dir, err := os.MkdirTemp("", "trial")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	fmt.Printf("Seeds from %d.\n\n| flaw | fits | no answer | over 3%% off | confidently, with no warning | with a suggestion | cured by it |\n|---|---|---|---|---|---|---|\n", first)
	groups := map[string]*tally{right: {}, single: {}, double: {}, foreign: {}}
	for i, f := range flaws {
		var sum tally
		for j, r := range rigs {
			for seed := first; seed < first+seeds && !r.has(f) && only.MatchString(r.name+", "+f.name+", "+f.group); seed++ {
				o, err := try(r, f, rand.New(rand.NewPCG(seed, uint64(i*len(rigs)+j))), dir)
				if err != nil {
					return fmt.Errorf("%s, %s, seed %d: %w", r.name, f.name, seed, err)
				}
				if verbose {
					fmt.Fprintf(os.Stderr, "%s, %s: %s\n", r.name, f.name, o)
				}
				sum.add(o.tally())
			}
		}
		if sum.fits > 0 {
			groups[f.group].add(sum)
			fmt.Println(sum.row(f.name))
		}
	}
	var all tally
	for _, group := range []string{right, single, double, foreign} {
		fmt.Println(groups[group].row("**" + group + "**"))
		all.add(*groups[group])
	}
	fmt.Println(all.row("**all**"))
	return nil
}
