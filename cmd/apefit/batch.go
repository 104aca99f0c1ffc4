package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/urfave/cli/v2"

	"apefit"
	"apefit/ingest"
	"apefit/internal/batch"
	"apefit/model"
	"apefit/output"
)

func batchCommand() *cli.Command {
	return &cli.Command{
		Name: "batch", Usage: "fit each log of an archive on its own, and sum them up in one table", ArgsUsage: "SPEC PATH... -o DIR",
		Description: "A PATH is a folder, a file or a pattern such as 'logs/**/*.ulg'. Running again does only what is new.\n" +
			"Exits with 1 if a log failed.\n\nExample: apefit batch spring.yaml logs -o out",
		Flags: []cli.Flag{
			outputFlag(""),
			&cli.IntFlag{Name: "jobs", Aliases: []string{"j"}, Usage: "fit `N` logs at once", DefaultText: "one for each core"},
			&cli.StringFlag{Name: "shard", Usage: "take only share `I/N`, from 0, and leave the summary to apefit merge"},
			&cli.StringFlag{Name: "files-from", Usage: "read more paths from `FILE`, one a line; - is standard input"},
			&cli.StringFlag{Name: "root", Usage: "name the logs by their paths from `DIR` (default: the folder that holds them all)"},
			&cli.BoolFlag{Name: "check-only", Usage: "find only the verdicts and the windows", DisableDefaultText: true},
			&cli.BoolFlag{Name: "reports", Usage: "write a report.html for each log", DisableDefaultText: true},
			&cli.BoolFlag{Name: "dry-run", Usage: "check the call and count the files to fit, but write nothing", DisableDefaultText: true},
			estimatorFlag(), everyFlag(), noDiagnosisFlag(), noFrequencyFlag(), jsonFlag(),
		},
		Action: runBatch,
	}
}

func mergeCommand() *cli.Command {
	return &cli.Command{
		Name: "merge", Usage: "build an archive's summary from what the shards of a batch wrote", ArgsUsage: "DIR",
		Description: "Exits with 1 if a shard is missing.\n\nExample: apefit merge out",
		Flags:       []cli.Flag{jsonFlag()},
		Action: func(c *cli.Context) error {
			if c.NArg() != 1 {
				return wrongArguments(c)
			}
			outcome, err := batch.Merge(c.Args().First())
			if err != nil {
				return err
			}
			return respondWithOutcome(c, outcome, c.Args().First(), len(outcome.MissingShards) > 0)
		},
	}
}

func runBatch(c *cli.Context) error {
	job, err := batchJob(c)
	if err != nil {
		return err
	}
	if c.Bool("dry-run") {
		return previewBatch(c, job)
	}
	update, finish := progressBar(c.App.ErrWriter)
	job.Progress = update
	outcome, err := batch.Run(c.Context, job)
	finish()
	if err != nil {
		return batchError(err)
	}
	return respondWithOutcome(c, outcome, job.Dir, outcome.Failed > 0)
}

func previewBatch(c *cli.Context, job batch.Job) error {
	preview, err := batch.DryRun(c.Context, job)
	if err != nil {
		return batchError(err)
	}
	return respond(c, preview, nil, func(w io.Writer) {
		fmt.Fprintf(w, "%s: %d to be read, %d unchanged\n", plural(preview.Files, "file"), preview.Pending, preview.Files-preview.Pending)
	})
}

func batchError(err error) error {
	switch {
	case errors.As(err, new(batch.UsageError)):
		return callError{err}
	case errors.Is(err, context.Canceled):
		return errors.New("interrupted; the same command goes on from the logs that are finished")
	}
	return err
}

func batchJob(c *cli.Context) (job batch.Job, err error) {
	job = batch.Job{Dir: c.String("output"), Workers: c.Int("jobs"), NotALog: isOtherFile}
	job.Paths, job.Root = c.Args().Tail(), c.String("root")
	switch {
	case c.NArg() == 0 || c.NArg() == 1 && !c.IsSet("files-from") || job.Dir == "":
		return job, wrongArguments(c)
	case c.IsSet("jobs") && job.Workers < 1:
		return job, wrongCall("--jobs takes a number from 1 up, not %d", job.Workers)
	case slices.Contains(job.Paths, "-"):
		return job, wrongCall("batch reads no log from standard input; for a list of paths, use --files-from -")
	}
	if c.IsSet("shard") {
		if job.Shard, err = batch.ParseShard(c.String("shard")); err != nil {
			return job, callError{err}
		}
	}
	options, run := apefit.Options{NoReport: !c.Bool("reports"), NoDiagnosis: c.Bool("no-diagnosis"), NoFrequency: c.Bool("no-frequency"), Workers: 1}, fitter(apefit.Fit)
	if c.Bool("check-only") {
		run = apefit.Check
	}
	if options.Method, err = chosenMethod(c); err != nil {
		return job, err
	}
	if options.Every, err = interval(c, "every"); err != nil {
		return job, err
	}
	spec, err := model.Load(c.Args().First())
	if err != nil {
		return job, err
	}
	job.Analysis = batch.Analysis{Version: apefit.Version, Spec: spec.Resolved(nil),
		Method: string(options.Method), Every: options.Every, CheckOnly: c.Bool("check-only"), Reports: c.Bool("reports"),
		NoDiagnosis: options.NoDiagnosis, NoFrequency: options.NoFrequency}
	for _, p := range spec.Parameters {
		job.Parameters = append(job.Parameters, p.Name)
	}
	job.Extras = &batch.Extras{}
	for _, d := range spec.Derived() {
		job.Extras.Derived = append(job.Extras.Derived, d.Name)
	}
	for _, a := range spec.Autos() {
		job.Extras.Autos = append(job.Extras.Autos, a.Name)
	}
	job.Fit = func(ctx context.Context, path, dir string) (*output.Result, error) {
		options := options
		options.Dir = dir
		result, err := run(ctx, spec, []string{path}, options)
		// The summary must not depend on where the spec lies, or on how it is laid out.
		if mismatch, ok := errors.AsType[*model.Error](err); ok {
			err = errors.New(mismatch.Message)
		}
		return result, err
	}
	if c.IsSet("files-from") {
		listed, err := readPathList(c.String("files-from"), c.App.Reader)
		job.Paths = append(job.Paths, listed...)
		return job, err
	}
	return job, nil
}

var logExtensions = []string{".csv", ".tsv", ".parquet", ".ulg", ".bin", ".mcap", ".wpilog", ".mat", ".xlsx", ".lvm"}

// isOtherFile reports whether neither the content nor the name of a file says that it is a log.
func isOtherFile(path string, err error) bool {
	name := strings.TrimSuffix(strings.TrimSuffix(strings.ToLower(path), ".gz"), ".zst")
	if slices.Contains(logExtensions, filepath.Ext(name)) {
		return false
	}
	info, statErr := os.Stat(path)
	return errors.Is(err, ingest.ErrNotALog) || statErr == nil && info.Size() == 0
}

func respondWithOutcome(c *cli.Context, o *batch.Outcome, dir string, failed bool) error {
	const shown = 10
	for _, cause := range o.Causes[:min(shown, len(o.Causes))] {
		logs := batch.Some(cause.Logs)
		if len(cause.Logs) > 1 {
			logs = plural(len(cause.Logs), "log") + " (" + logs + ")"
		}
		fmt.Fprintln(c.App.ErrWriter, paint(c.App.ErrWriter, red, "failed:"), printable(logs+": "+cause.Error))
	}
	if more := len(o.Causes) - shown; more > 0 {
		fmt.Fprintf(c.App.ErrWriter, "and %s, which the summary lists\n", plural(more, "more cause"))
	}
	err := respond(c, o, o.Warnings, func(w io.Writer) { printOutcome(w, o, dir) })
	if err == nil && failed {
		return exitStatus(exitFailed)
	}
	return err
}

func printOutcome(w io.Writer, o *batch.Outcome, dir string) {
	fmt.Fprintf(w, "%s: %d sufficient, %d insufficient, %d failed\n", plural(o.Logs, "log"), o.Sufficient, o.OK-o.Sufficient, o.Failed)
	if o.Skipped > 0 {
		fmt.Fprintf(w, "%d unchanged and skipped, %d processed\n", o.Skipped, o.Processed)
	}
	if o.PassedOver > 0 {
		fmt.Fprintf(w, "passed over %s\n", plural(o.PassedOver, "other file"))
	}
	if o.Shard != "" {
		fmt.Fprintf(w, "\nshard %s is done; after the last one, run: apefit merge %s\n", o.Shard, dir)
		return
	}
	rows := [][]string{{"", "median", "spread", "logs", "standing out"}}
	for _, s := range o.Fleet {
		spread, standing := digits(&s.Spread, 2), strconv.Itoa(len(s.Standouts))
		if s.Logs == 1 {
			spread = "-"
		}
		if !s.Judged {
			standing = "too few logs"
		}
		if s.Logs > 0 {
			rows = append(rows, []string{s.Name, digits(&s.Median, 4), spread, strconv.Itoa(s.Logs), standing})
		}
	}
	if len(rows) > 1 {
		fmt.Fprintln(w)
		printTable(w, "lrrrr", rows)
	}
	printFindings(w, o, dir)
	fmt.Fprintf(w, "\nwrote %s and the summary beside it\n", filepath.Join(dir, "index.html"))
}

// printFindings gives the first trends, and the commonest suggestion.
func printFindings(w io.Writer, o *batch.Outcome, dir string) {
	const shown = 5
	if len(o.Trends) > 0 {
		fmt.Fprintln(w)
	}
	for _, t := range o.Trends[:min(shown, len(o.Trends))] {
		fmt.Fprintf(w, "trend: %s changes by %+.2g in 30 days, over %s of %s\n", t.Name, 30*t.PerDay, plural(t.Logs, "log"), printable(t.Vehicle))
	}
	if more := len(o.Trends) - shown; more > 0 {
		fmt.Fprintf(w, "and %d more, which the page lists\n", more)
	}
	if len(o.Suggestions) > 0 {
		a := o.Suggestions[0]
		fmt.Fprintf(w, "\ncommonest suggestion: %s, in %d of %s\n", strings.ReplaceAll(a.Kind, "_", " "), len(a.Logs), plural(o.OK, "log"))
		fmt.Fprintln(w, printable("  "+a.Logs[0]+": "+a.Message+"\n  its amended spec is "+filepath.Join(dir, filepath.FromSlash(a.Spec))))
	}
}
