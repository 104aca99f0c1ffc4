package main

import (
	_ "embed"
	"fmt"

	"github.com/urfave/cli/v2"
)

//go:embed spec.schema.json
var specSchema string

func schemaCommand() *cli.Command {
	return &cli.Command{
		Name: "schema", Usage: "print the JSON Schema of a spec, for editors",
		Description: "Example: apefit schema > apefit.schema.json",
		Action: func(c *cli.Context) error {
			if c.NArg() > 0 {
				return wrongArguments(c)
			}
			fmt.Fprint(c.App.Writer, specSchema)
			return nil
		},
	}
}
