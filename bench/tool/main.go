// Tool makes the benchmark's simulated logs, and measures the floor. bench/run calls it.
//
//	tool generate KIND ROWS PATH   KIND is 3, 12 or idle; PATH ends in .parquet, .csv or .ulg
//	tool floor LOG PARAMETERS DIR  decodes the log and encodes a trajectory, and nothing else
package main

import (
	"errors"
	"fmt"
	"os"
	"strconv"

	"apefit/ingest"
	"apefit/output"
)

func main() {
	if err := run(os.Args[1:]); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func run(args []string) error {
	if len(args) != 4 {
		return errors.New("usage: tool generate KIND ROWS PATH | tool floor LOG PARAMETERS DIR")
	}
	count, err := strconv.Atoi(args[2])
	if err != nil {
		return err
	}
	if args[0] == "floor" {
		return floor(args[1], count, args[3])
	}
	return generate(args[1], count, args[3])
}

// floor fills the trajectory with the log's own noisy columns, which compress no better than estimates do.
func floor(path string, parameters int, dir string) error {
	log, err := ingest.Open(path, ingest.Options{})
	if err != nil {
		return err
	}
	defer log.Close()
	var columns, names []string
	for _, c := range log.Columns()[1:] {
		columns = append(columns, c.Name)
	}
	for i := range parameters {
		names = append(names, fmt.Sprint("p", i))
	}
	folder, err := output.Create(dir, output.Metadata{Parameters: names})
	if err != nil {
		return err
	}
	defer folder.Abort()
	_, err = log.Read(columns, func(c *ingest.Chunk) error {
		v := c.Values
		return folder.WriteTrajectory(&output.Trajectory{Time: c.Time, Theta: v[:parameters], GammaNorm: v[0], MNorm: v[1], MMin: v[2], Forgetting: v[0], Weight: v[1]})
	})
	if err != nil {
		return err
	}
	return folder.Commit(&output.Result{Format: output.Format})
}
