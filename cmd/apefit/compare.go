package main

import (
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"apefit/internal/pipeline"
	"apefit/model"
)

func compareCommand() *cli.Command {
	return &cli.Command{
		Name: "compare", Usage: "replay all five estimators on the same logs", ArgsUsage: "SPEC LOG...",
		Description: "Example: apefit compare paper-fe.yaml paper-fe.csv --truth c=10,k=20,k3=1 -o out",
		Flags: []cli.Flag{
			&cli.StringFlag{Name: "truth", Usage: "add error norms, given the true `VALUES` as c=10,k=20"},
			outputFlag(defaultFolder), everyFlag(), jsonFlag(),
		},
		Action: compare,
	}
}

func compare(c *cli.Context) error {
	every, err := interval(c, "every")
	if err != nil {
		return err
	}
	spec, logs, err := specAndLogs(c)
	if err != nil {
		return err
	}
	var truth []float64
	if c.IsSet("truth") {
		if truth, err = parseTruth(c.String("truth"), spec.Parameters); err != nil {
			return err
		}
	}
	update, finish := progressBar(c.App.ErrWriter)
	folder := c.String("output")
	comparison, err := pipeline.Compare(c.Context, spec, logs, truth, pipeline.Options{Dir: folder, Every: every, Progress: update})
	if finish(); err != nil {
		return err
	}
	return respond(c, comparison, comparison.Warnings, func(w io.Writer) {
		rows := [][]string{append([]string{"estimator"}, comparison.Parameters...)}
		if truth != nil {
			rows[0] = append(rows[0], "error norm")
		}
		for _, e := range comparison.Estimators {
			row := []string{e.Name}
			for _, name := range comparison.Parameters {
				row = append(row, digits(new(e.Final[name]), 5))
			}
			if truth != nil {
				row = append(row, digits(e.ErrorNorm, 3))
			}
			rows = append(rows, row)
		}
		printTable(w, "l"+strings.Repeat("r", len(rows[0])-1), rows)
		fmt.Fprintf(w, "\nwrote %s and the table beside it\n", filepath.Join(folder, "comparison.html"))
	})
}

func parseTruth(text string, parameters []model.Parameter) ([]float64, error) {
	truth := slices.Repeat([]float64{math.NaN()}, len(parameters))
	for pair := range strings.SplitSeq(text, ",") {
		name, number, _ := strings.Cut(pair, "=")
		value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
		if err != nil || value-value != 0 {
			return nil, wrongCall("--truth takes pairs such as c=10,k=20, not %q", pair)
		}
		i := slices.IndexFunc(parameters, func(p model.Parameter) bool { return p.Name == strings.TrimSpace(name) })
		if i < 0 {
			return nil, wrongCall("--truth names %q, which is not a parameter of the spec", name)
		}
		truth[i] = value
	}
	if i := slices.IndexFunc(truth, math.IsNaN); i >= 0 {
		return nil, wrongCall("--truth needs a value for every parameter, and has none for %s", parameters[i].Name)
	}
	return truth, nil
}
