// Trial fits simulated plants whose parameters step, drift or keep still, and prints the table in docs/changes.md.
//
//	go run ./internal/change/trial [-seed N] [-only PATTERN] [-v]
package main

import (
	"context"
	"flag"
	"fmt"
	"hash/fnv"
	"log"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"

	"apefit"
	"apefit/model"
	"apefit/output"
)

// run is one log of the trial.
type run struct {
	group, detail string
	rig
	manoeuvre
	flaw
	// A parameter is multiplied by a factor at a time, or evenly over a drift around that time. The factor is 0 for none.
	parameter         int
	factor, at, drift float64
}

func (r run) String() string {
	return fmt.Sprintf("%s: %s, %s, %s", r.group, r.rig.name, r.manoeuvre.name, r.detail)
}

// runs returns the trial. Each change is made in one of the manoeuvres that can place it, in turn.
func runs() (all []run) {
	for _, r := range rigs {
		for p := range r.truth {
			for i, factor := range []float64{1.07, 0.7} {
				for j, at := range []float64{7.5, 30, 52.5} {
					group, detail := fmt.Sprintf("a step of %.0f%%", 100*math.Abs(factor-1)), fmt.Sprintf("parameter %d at %g s", p, at)
					all = append(all, run{group, detail, r, manoeuvres[(p+i+j)%3], flaws[0], p, factor, at, 0})
				}
			}
			all = append(all, run{"a step of 30%, rough model", fmt.Sprintf("parameter %d, %s", p, flaws[5+p].name), r, manoeuvres[0], flaws[5+p], p, 0.7, 40, 0})
			all = append(all, run{"a drift of 20%", fmt.Sprint("parameter ", p), r, manoeuvres[p%3], flaws[0], p, 0.8, duration / 2, duration})
		}
		for _, m := range manoeuvres {
			for _, f := range flaws {
				group := map[bool]string{false: "steady, right model", true: "steady, rough model"}[f.rough]
				all = append(all, run{group: group, detail: f.name, rig: r, manoeuvre: m, flaw: f})
			}
		}
	}
	return all
}

func (r run) vary(p []float64, t float64) {
	if r.factor != 0 && t > r.at-r.drift/2 {
		p[r.parameter] *= 1 + (r.factor-1)*min((t-r.at+r.drift/2)/r.drift, 1)
	}
}

func (r run) fit(seed uint64, dir string) (*output.Result, error) {
	name := fnv.New64()
	fmt.Fprint(name, r)
	rows, text := r.simulate(r.manoeuvre, r.flaw, r.vary, rand.New(rand.NewPCG(seed, name.Sum64())))
	path := filepath.Join(dir, "trial.parquet")
	if err := rows.WriteParquet(path); err != nil {
		return nil, err
	}
	spec, err := model.Parse("trial.yaml", []byte(text))
	if err != nil {
		return nil, err
	}
	return apefit.Check(context.Background(), spec, []string{path}, apefit.Options{})
}

// The outcomes of a run.
const (
	exact   = iota // just what happened: a step within a second and 3%, the ends of a drift within 3%
	rough          // the parameter alone is said to change, but otherwise
	missed         // no change is reported
	mistook        // a steady parameter is said to change
	outcomes
)

func (r run) outcome(result *output.Result) int {
	for _, c := range result.Changes {
		if r.factor == 0 || c.Parameter != result.Parameters[r.parameter].Name {
			return mistook
		}
	}
	if r.factor == 0 {
		return exact
	} else if len(result.Changes) == 0 {
		return missed
	}
	c, before := result.Changes[0], r.truth[r.parameter]
	if len(result.Changes) == 1 && (r.drift > 0) == (c.Drift > 0) && (r.drift > 0 || math.Abs(c.T-r.at) <= 1) &&
		math.Abs(c.Before/before-1) <= 0.03 && math.Abs(c.After/before/r.factor-1) <= 0.03 {
		return exact
	}
	return rough
}

func trial(seed uint64, only *regexp.Regexp, verbose bool) error {
	dir, err := os.MkdirTemp("", "trial")
	if err != nil {
		return err
	}
	defer os.RemoveAll(dir)
	var groups []string
	counts := map[string]*[outcomes]int{}
	for _, r := range runs() {
		if !only.MatchString(r.String()) {
			continue
		}
		result, err := r.fit(seed, dir)
		if err != nil {
			return fmt.Errorf("%v: %w", r, err)
		}
		if counts[r.group] == nil {
			groups, counts[r.group] = append(groups, r.group), new([outcomes]int)
		}
		counts[r.group][r.outcome(result)]++
		blamed := r.factor != 0 && slices.ContainsFunc(result.Warnings, func(w output.Warning) bool { return w.Code != "changed" })
		if verbose && (r.outcome(result) != exact || blamed) {
			var codes []string
			for _, w := range result.Warnings {
				codes = append(codes, w.Code)
			}
			fmt.Fprintf(os.Stderr, "%v: %.4v %s %s\n", r, result.Changes, result.Objective, codes)
		}
	}
	fmt.Println("| logs | count | reported as they are | the parameter, roughly | missed | a steady parameter blamed |\n|---|---|---|---|---|---|")
	for _, group := range groups {
		c := counts[group]
		fmt.Printf("| %s | %d | %d | %d | %d | %d |\n", group, c[exact]+c[rough]+c[missed]+c[mistook], c[exact], c[rough], c[missed], c[mistook])
	}
	return nil
}

func main() {
	seed := flag.Uint64("seed", 1, "of the commands and the noise")
	only := flag.String("only", "", "only the logs whose `group: plant, manoeuvre, detail` matches this regular expression")
	verbose := flag.Bool("v", false, "tell of every log that is not reported as it is")
	flag.Parse()
	chosen, err := regexp.Compile(*only)
	if err == nil {
		err = trial(*seed, chosen, *verbose)
	}
	if err != nil {
		log.Fatal(err)
	}
}
