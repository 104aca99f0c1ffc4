package main

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/urfave/cli/v2"

	"apefit/internal/numeric"
	"apefit/internal/suggest"
	"apefit/model"
)

const defaultFolder = "apefit-out"

func jsonFlag() cli.Flag {
	return &cli.BoolFlag{Name: "json", Usage: "print one JSON document instead of a table", DisableDefaultText: true}
}

func outputFlag(folder string) cli.Flag {
	return &cli.StringFlag{Name: "output", Aliases: []string{"o"}, Value: folder, Usage: "write the files to `DIR`"}
}

func everyFlag() cli.Flag {
	return &cli.StringFlag{Name: "every", Usage: "keep one row of the trajectory each `INTERVAL`, such as 0.1s (default: every sample)"}
}

// flagsFirst moves a command's flags ahead of its arguments, since the parser stops at the first argument.
func flagsFirst(app *cli.App, args []string) ([]string, error) {
	at := slices.IndexFunc(args, func(arg string) bool { return app.Command(arg) != nil || arg == "help" })
	if at < 0 || args[at] == "help" || at > 0 && !strings.HasPrefix(args[0], "-") {
		return args, nil
	}
	command := app.Command(args[at])
	takesValue := map[string]bool{}
	for _, flag := range command.Flags {
		for _, name := range flag.Names() {
			takesValue[name] = flag.(cli.DocGenerationFlag).TakesValue()
		}
	}
	flags, operands := []string{command.Name}, []string{"--"}
	for rest := slices.Concat(args[:at], args[at+1:]); len(rest) > 0; rest = rest[1:] {
		arg := rest[0]
		name, _, hasValue := strings.Cut(strings.TrimLeft(arg, "-"), "=")
		needsValue, known := takesValue[name]
		switch {
		case arg == "--":
			return slices.Concat(flags, operands, rest[1:]), nil
		case arg == "-" || !strings.HasPrefix(arg, "-"):
			operands = append(operands, arg)
		case name == "h" || name == "help":
			return []string{command.Name, "--help"}, nil
		case !known:
			return nil, unknownFlag(command, arg, name)
		case !needsValue || hasValue:
			flags = append(flags, arg)
		case len(rest) == 1:
			return nil, wrongCall("%s needs a value; see `apefit %s --help`", arg, command.Name)
		default:
			flags, rest = append(flags, arg, rest[1]), rest[1:]
		}
	}
	return append(flags, operands...), nil
}

func unknownFlag(command *cli.Command, arg, name string) error {
	var names []string
	for _, flag := range command.Flags {
		names = append(names, flag.Names()[0])
	}
	if near := suggest.Nearest(name, names, 1); len(near) > 0 {
		return wrongCall("%s has no flag %s; did you mean --%s?", command.Name, arg, near[0])
	}
	return wrongCall("%s has no flag %s; see `apefit %s --help`", command.Name, arg, command.Name)
}

// wrongArguments shows how the command is called.
func wrongArguments(c *cli.Context) error {
	return wrongCall("usage: apefit %s %s", c.Command.Name, c.Command.ArgsUsage)
}

// specAndLogs reads the arguments SPEC LOG….
func specAndLogs(c *cli.Context) (*model.Spec, []string, error) {
	if c.NArg() < 2 {
		return nil, nil, wrongArguments(c)
	}
	if c.IsSet("output") && c.String("output") == "" {
		return nil, nil, wrongCall("--output needs the name of a folder")
	}
	logs := expandPatterns(c.Args().Tail())
	if first := slices.Index(logs, "-"); first >= 0 && slices.Contains(logs[first+1:], "-") {
		return nil, nil, wrongCall("standard input (-) can be read only once")
	}
	spec, err := model.Load(c.Args().First())
	return spec, logs, err
}

// interval reads a flag such as 0.1s, 20ms or 0.1, in seconds. It is 0 if the flag is absent.
func interval(c *cli.Context, flag string) (float64, error) {
	if !c.IsSet(flag) {
		return 0, nil
	}
	text := c.String(flag)
	value, err := strconv.ParseFloat(text, 64)
	if duration, other := time.ParseDuration(text); other == nil {
		value, err = duration.Seconds(), nil
	}
	if err != nil || !numeric.Finite(value) || value <= 0 {
		return 0, wrongCall("--%s takes a positive time, such as 0.1s or 20ms, not %q", flag, text)
	}
	return value, nil
}
