package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"apefit/model"
)

func explainCommand() *cli.Command {
	return &cli.Command{
		Name: "explain", Usage: "print the φ and Φ that the equations split into", ArgsUsage: "SPEC",
		Description: "Example: apefit explain spring.yaml", Flags: []cli.Flag{jsonFlag()}, Action: explain,
	}
}

// explanation is a spec as ẋ = φ + ΦΘ.
type explanation struct {
	Parameters []string `json:"parameters"`
	Equations  []split  `json:"equations"`
	Columns    []string `json:"columns"`
}

type split struct {
	Text       string   `json:"text"`
	Left       string   `json:"left"`
	Known      string   `json:"known"`
	Regressors []string `json:"regressors"` // one for each parameter
}

func explain(c *cli.Context) error {
	if c.NArg() != 1 {
		return wrongArguments(c)
	}
	spec, err := model.Load(c.Args().First())
	if err != nil {
		return err
	}
	var x explanation
	for _, p := range spec.Parameters {
		x.Parameters = append(x.Parameters, p.Name)
	}
	for _, e := range spec.Equations() {
		regressors := slices.Repeat([]string{"0"}, len(spec.Parameters))
		for _, term := range e.Terms {
			regressors[term.Parameter], x.Columns = term.String(), append(x.Columns, term.Sources...)
		}
		x.Equations, x.Columns = append(x.Equations, split{e.Text, e.Left, e.Right, regressors}), append(x.Columns, e.Known.Sources...)
	}
	slices.Sort(x.Columns)
	x.Columns = slices.Compact(x.Columns)
	return respond(c, x, nil, func(w io.Writer) {
		text := fmt.Sprintf("ẋ = φ + ΦΘ, with Θ = [%s]\n", strings.Join(x.Parameters, ", "))
		for _, e := range x.Equations {
			text += fmt.Sprintf("\n%s\n  ẋ = %s\n  φ = %s\n  Φ = [%s]\n", e.Text, e.Left, e.Known, strings.Join(e.Regressors, ", "))
		}
		fmt.Fprint(w, printable(text+"\ncolumns: "+strings.Join(x.Columns, ", ")+"\n"))
	})
}
