package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/urfave/cli/v2"

	"apefit/examples"
)

func exampleCommand() *cli.Command {
	return &cli.Command{
		Name: "example", Usage: "list the examples, or write one to the current folder", ArgsUsage: "[NAME]",
		Description: "Writes NAME.yaml, and NAME.csv if the example has a simulated log. Never overwrites.\n\nExample: apefit example spring",
		Flags:       []cli.Flag{jsonFlag()}, Action: example,
	}
}

func example(c *cli.Context) error {
	if c.NArg() > 1 {
		return wrongArguments(c)
	}
	all := examples.All()
	if c.NArg() == 0 {
		return respond(c, map[string]any{"examples": all}, nil, func(w io.Writer) {
			var rows [][]string
			for _, e := range all {
				rows = append(rows, []string{e.Name, e.Summary})
			}
			printTable(w, "ll", rows)
			fmt.Fprintln(w, "\n`apefit example NAME` writes one to the current folder")
		})
	}
	i := slices.IndexFunc(all, func(e examples.Example) bool { return e.Name == c.Args().First() })
	if i < 0 {
		return wrongCall("there is no example %q; `apefit example` lists them", c.Args().First())
	}
	files, err := all[i].Write(".")
	if err != nil {
		return err
	}
	return respond(c, map[string]any{"files": files}, nil, func(w io.Writer) {
		fmt.Fprintf(w, "wrote %s; next:\n  apefit fit %s -o out\n", strings.Join(files, " and "), strings.Join(append(files, "YOUR_LOG")[:2], " "))
	})
}
