package main

import (
	"fmt"
	"os"
	"path/filepath"

	"github.com/urfave/cli/v2"
)

// keepAccepted copies the spec if it is the output folder's own suggested.yaml, which the run is about to replace or remove.
func keepAccepted(c *cli.Context, dir string) error {
	path, kept := c.Args().First(), filepath.Join(dir, "accepted.yaml")
	spec, _ := os.Stat(path)
	suggested, _ := os.Stat(filepath.Join(dir, "suggested.yaml"))
	if dir == "" || !os.SameFile(spec, suggested) {
		return nil
	}
	text, err := os.ReadFile(path)
	if err == nil {
		err = os.WriteFile(kept, text, 0o666)
	}
	if err != nil {
		return fmt.Errorf("this run replaces %s, and cannot keep a copy: %w; give another folder with -o", path, err)
	}
	fmt.Fprintf(c.App.ErrWriter, "this run replaces its own spec, which is kept as %s\n", kept)
	return nil
}
