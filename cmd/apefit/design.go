package main

import (
	"errors"
	"fmt"
	"io"
	"path/filepath"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"apefit"
	"apefit/ingest"
	"apefit/internal/numeric"
	"apefit/model"
	"apefit/output"
)

func designCommand() *cli.Command {
	return &cli.Command{
		Name: "design", Usage: "compute the manoeuvre that would identify the model best", ArgsUsage: "SPEC --from DIR --input NAME --limit NAME=SIZE --duration TIME",
		Description: "Writes manoeuvre.csv, design.json and design.html.\n\n" +
			"Example: apefit design roll.yaml --from out --input u --limit u=0.5 --limit p=4 --duration 20s -o next",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "from", Usage: "take the parameters, the rate, the trims and the noise from the `DIR` that fit wrote"},
			&cli.StringSliceFlag{Name: "input", Usage: "move the signal or column `NAME`"},
			&cli.StringSliceFlag{Name: "limit", Usage: "keep a signal within `NAME=SIZE` of trim, or within NAME=LOW:HIGH; der(NAME) is its rate"},
			&cli.StringFlag{Name: "duration", Usage: "make the manoeuvre `TIME` long, such as 20s"},
			&cli.StringSliceFlag{Name: "parameter", Usage: "count only the error of `NAME` (default: all)"},
			&cli.StringFlag{Name: "shape", Value: "optimal", Usage: "write the best `SHAPE`: optimal, doublet, 3211, sweep or multisine"},
			&cli.StringFlag{Name: "criterion", Value: "d", Usage: "minimise `WHAT`: d, the error ellipsoid's volume, or mean, the errors' geometric mean"},
			&cli.StringFlag{Name: "rate", Usage: "sample at `HZ` (default: the fitted log's)"},
			&cli.StringSliceFlag{Name: "trim", Usage: "start a column or a state at `NAME=VALUE` (default: the fitted log's)"},
			&cli.StringSliceFlag{Name: "noise", Usage: "give an output the noise `NAME=STD` (default: the fitted log's)"},
			outputFlag(defaultFolder), jsonFlag(),
		},
		Action: design,
	}
}

func design(c *cli.Context) error {
	from, folder := c.String("from"), c.String("output")
	if c.NArg() != 1 || from == "" || !c.IsSet("duration") {
		return wrongArguments(c)
	}
	if folder == "" {
		return wrongCall("--output needs the name of a folder")
	}
	m, err := manoeuvre(c)
	if err != nil {
		return err
	}
	spec, err := model.Load(c.Args().First())
	if err != nil {
		return err
	}
	fitted, err := output.ReadResult(from)
	if err != nil {
		return err
	}
	if fitted.Conditions == nil && m.Rate == 0 {
		m.Rate = storedRate(from, fitted.Samples)
	}
	d, err := apefit.Design(c.Context, spec, fitted, m, apefit.Options{Dir: folder})
	if errors.As(err, new(*apefit.DesignError)) {
		return callError{err}
	} else if err != nil {
		return err
	}
	return respond(c, d, d.Warnings, func(w io.Writer) { printDesign(w, d, folder) })
}

func manoeuvre(c *cli.Context) (m apefit.Manoeuvre, err error) {
	m = apefit.Manoeuvre{
		Inputs: c.StringSlice("input"), Parameters: c.StringSlice("parameter"), Shape: c.String("shape"), Criterion: c.String("criterion"),
		Limits: map[string]float64{}, Ranges: map[string][2]float64{}, Trims: map[string]float64{}, Noise: map[string]float64{},
	}
	number := func(text string) (float64, bool) {
		x, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
		return x, err == nil && numeric.Finite(x)
	}
	for i, flag := range []string{"limit", "trim", "noise"} {
		values := []map[string]float64{m.Limits, m.Trims, m.Noise}[i]
		for _, text := range c.StringSlice(flag) {
			at := strings.LastIndex(text, "=")
			name := strings.TrimSpace(text[:max(at, 0)])
			first, second, isRange := strings.Cut(text[at+1:], ":")
			low, lowFine := number(first)
			high, highFine := number(second)
			_, repeated := values[name]
			switch _, ranged := m.Ranges[name]; {
			case name == "" || !lowFine || isRange && (!highFine || flag != "limit"):
				return m, wrongCall("--%s takes a name and a number, such as u=0.5, not %q", flag, text)
			case repeated || ranged && flag == "limit":
				return m, wrongCall("--%s %s is given twice", flag, name)
			case isRange:
				m.Ranges[name] = [2]float64{low, high}
			default:
				values[name] = low
			}
		}
	}
	rate, fine := number(strings.TrimSuffix(strings.ToLower(c.String("rate")), "hz"))
	if c.IsSet("rate") && (!fine || rate <= 0) {
		return m, wrongCall("--rate takes a positive number of hertz, not %q", c.String("rate"))
	}
	m.Rate = rate
	m.Duration, err = interval(c, "duration")
	return m, err
}

// storedRate returns the log's rate for a result that does not state it: that of the folder's trajectory, unless --every
// thinned it. It is 0 if the folder does not tell.
func storedRate(dir string, samples int) float64 {
	const enough = 1000
	file, err := ingest.Open(filepath.Join(dir, "trajectory.parquet"), ingest.Options{TimeColumn: "t", TimeUnit: "s"})
	if err != nil {
		return 0
	}
	defer file.Close()
	var steps []float64
	rows := 0
	_, err = file.Read([]string{"log"}, func(c *ingest.Chunk) error {
		rows += len(c.Time)
		for k := 1; k < len(c.Time) && len(steps) < enough; k++ {
			steps = append(steps, c.Time[k]-c.Time[k-1])
		}
		return nil
	})
	if err != nil || len(steps) == 0 || 3*rows < 2*samples {
		return 0
	}
	rate, _ := strconv.ParseFloat(strconv.FormatFloat(1/numeric.Quantile(steps, 0.5), 'g', 6, 64), 64)
	return rate
}

func printDesign(w io.Writer, d *output.Design, folder string) {
	rows := [][]string{{"parameter", "assumed", "last error", "predicted"}}
	for _, p := range d.Parameters {
		rows = append(rows, []string{p.Name, digits(&p.Value, 4), digits(p.Before, 2), digits(p.StdError, 2)})
	}
	printTable(w, "lrrr", rows)
	rows = [][]string{{""}, {"shape", "mean error", "amplitudes; settings"}}
	for _, s := range d.Shapes {
		mean := "-"
		if s.RelativeError != nil {
			mean = digits(new(100**s.RelativeError), 3) + "%"
		}
		rows = append(rows, []string{s.Name, mean, s.String()})
	}
	printTable(w, "lrl", rows)
	trims := map[string]float64{}
	for _, s := range d.Signals {
		trims[s.Name] = s.Trim
	}
	rows = [][]string{{""}, {"limit", "trim", "from trim", "in use"}}
	for _, l := range d.Limits {
		rows = append(rows, []string{l.Name, digits(new(trims[l.Name]), 4), digits(&l.Low, 4) + " to " + digits(&l.High, 4), fmt.Sprintf("%.0f%%", 100*l.Share)})
	}
	printTable(w, "lrrr", rows)
	fmt.Fprintf(w, "\nThe prediction is only as good as the model.\nwrote the %s manoeuvre to %s, and %s\n", d.Shape, filepath.Join(folder, "manoeuvre.csv"), filepath.Join(folder, "design.html"))
}
