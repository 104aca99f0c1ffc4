package main

import (
	_ "embed"
	"fmt"
	"strings"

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

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print a shell's completion script", ArgsUsage: "bash|zsh|fish",
		Description: "Example: source <(apefit completion bash)",
		Action: func(c *cli.Context) (err error) {
			var script string
			switch strings.Join(c.Args().Slice(), " ") {
			case "bash":
				script = bashCompletion(c.App)
			case "zsh":
				script = "autoload -U +X compinit bashcompinit && compinit && bashcompinit\n" + bashCompletion(c.App)
			case "fish":
				script, err = c.App.ToFishCompletion()
			default:
				return wrongArguments(c)
			}
			fmt.Fprint(c.App.Writer, script)
			return err
		},
	}
}

// bashCompletion completes commands and flags, and leaves file names to the shell.
func bashCompletion(app *cli.App) string {
	var names []string
	var cases string
	for _, command := range app.Commands {
		var flags []string
		for _, flag := range command.Flags {
			flags = append(flags, "--"+flag.Names()[0])
		}
		names, cases = append(names, command.Name), cases+fmt.Sprintf("      %s) choices=%q ;;\n", command.Name, strings.Join(flags, " "))
	}
	return fmt.Sprintf(`_apefit() {
  local word=${COMP_WORDS[COMP_CWORD]} choices=
  if [ "$COMP_CWORD" -eq 1 ]; then
    choices=%q
  elif [[ $word == -* ]]; then
    case ${COMP_WORDS[1]} in
%s    esac
  fi
  COMPREPLY=($(compgen -W "$choices" -- "$word"))
}
complete -o default -F _apefit apefit
`, strings.Join(names, " "), cases)
}
