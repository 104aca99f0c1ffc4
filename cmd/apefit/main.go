// Apefit identifies a system's parameters from its logs. Run `apefit help`, or see docs/commands.md.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"syscall"

	"github.com/urfave/cli/v2"

	"apefit"
	"apefit/ingest"
	"apefit/internal/suggest"
	"apefit/model"
)

// The exit statuses.
const (
	exitDone         = 0
	exitFailed       = 1 // a log, or the output
	exitWrongCall    = 2 // or a wrong spec
	exitInsufficient = 3
)

func main() {
	postponeCollection()
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends the program at once
	os.Exit(run(ctx, os.Args[1:], os.Stdout, os.Stderr))
}

func commands() []*cli.Command {
	return []*cli.Command{
		fitCommand(), checkCommand(), inspectCommand(), explainCommand(), validateCommand(), designCommand(), compareCommand(),
		batchCommand(), mergeCommand(), exampleCommand(), schemaCommand(), completionCommand(),
	}
}

// run is the whole program, and returns its exit status.
func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	out := &checkedWriter{Writer: stdout}
	app := &cli.App{
		Name: "apefit", HelpName: "apefit", Version: apefit.Version, Writer: out, ErrWriter: stderr, Commands: commands(),
		Usage:       "identify a system's parameters from its logs",
		Description: "To start:\n   apefit example spring\n   apefit fit spring.yaml spring.csv -o out",
		Action: func(c *cli.Context) error {
			if c.NArg() > 0 {
				return unknownCommand(c.App, c.Args().First())
			}
			return errors.Join(cli.ShowAppHelp(c), exitStatus(exitWrongCall))
		},
		OnUsageError:   onUsageError,
		ExitErrHandler: func(*cli.Context, error) {}, // the default one exits
	}
	for _, command := range app.Commands {
		command.OnUsageError, command.HideHelpCommand = onUsageError, true
	}
	args, err := flagsFirst(app, args)
	if err == nil {
		err = app.RunContext(ctx, append([]string{app.Name}, args...))
	}
	if err == nil && out.err != nil {
		err = fmt.Errorf("cannot write the results: %w", out.err)
	}
	return report(err, stderr)
}

// exitStatus ends a command that has already said what there is to say.
type exitStatus int

func (s exitStatus) Error() string { return fmt.Sprintf("exit status %d", int(s)) }

// callError is a wrong command line.
type callError struct{ error }

func wrongCall(format string, args ...any) error { return callError{fmt.Errorf(format, args...)} }

func onUsageError(c *cli.Context, err error, _ bool) error {
	return wrongCall("%v; see `%s --help`", err, c.Command.HelpName)
}

func unknownCommand(app *cli.App, name string) error {
	var names []string
	for _, command := range app.Commands {
		names = append(names, command.Name)
	}
	if near := suggest.Nearest(name, names, 1); len(near) > 0 {
		return wrongCall("there is no command %q; did you mean %s?", name, near[0])
	}
	return wrongCall("there is no command %q; `apefit help` lists them", name)
}

func report(err error, stderr io.Writer) int {
	var status exitStatus
	switch {
	case err == nil:
		return exitDone
	case errors.As(err, &status):
		return int(status)
	case errors.Is(err, context.Canceled):
		err = errors.New("interrupted; earlier results are as they were")
	}
	fmt.Fprintln(stderr, paint(stderr, red, "error:"), printable(err.Error()))
	if errors.As(err, new(callError)) || errors.As(err, new(*model.Error)) || errors.As(err, new(*ingest.OptionError)) ||
		errors.As(err, new(*apefit.MismatchError)) || errors.As(err, new(cli.ExitCoder)) {
		return exitWrongCall
	}
	return exitFailed
}

// checkedWriter keeps the first error, so that printing need not check each line.
type checkedWriter struct {
	io.Writer
	err error
}

func (w *checkedWriter) Write(p []byte) (n int, err error) {
	if w.err == nil {
		n, w.err = w.Writer.Write(p)
	}
	return n, w.err
}
