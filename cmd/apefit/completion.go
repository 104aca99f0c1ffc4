package main

import (
	"fmt"
	"strings"

	"github.com/urfave/cli/v2"
)

func completionCommand() *cli.Command {
	return &cli.Command{
		Name: "completion", Usage: "print a shell's completion script", ArgsUsage: "bash|zsh|fish",
		Description: "Example: source <(apefit completion bash)",
		Action: func(c *cli.Context) error {
			switch strings.Join(c.Args().Slice(), " ") {
			case "bash":
				fmt.Fprint(c.App.Writer, bashCompletion(c.App))
			case "zsh":
				fmt.Fprint(c.App.Writer, zshPreamble, bashCompletion(c.App))
			case "fish":
				fmt.Fprint(c.App.Writer, fishCompletion(c.App))
			default:
				return wrongArguments(c)
			}
			return nil
		},
	}
}

// zshPreamble lets zsh run bash's script. A second compinit would erase the completions that were added since the first.
const zshPreamble = `(( $+functions[compdef] )) || { autoload -Uz compinit && compinit; }
(( $+functions[complete] )) || { autoload -Uz bashcompinit && bashcompinit; }
`

// fishCompletion completes commands and flags, and leaves file names to the shell.
func fishCompletion(app *cli.App) string {
	escape := strings.NewReplacer(`\`, `\\`, `'`, `\'`, "`", "").Replace
	var script strings.Builder
	for _, command := range app.Commands {
		fmt.Fprintf(&script, "complete -c apefit -n __fish_use_subcommand -f -a %s -d '%s'\n", command.Name, escape(command.Usage))
		for _, flag := range command.Flags {
			documented := flag.(cli.DocGenerationFlag)
			fmt.Fprintf(&script, "complete -c apefit -n '__fish_seen_subcommand_from %s' -l %s", command.Name, flag.Names()[0])
			if documented.TakesValue() {
				script.WriteString(" -r")
			}
			fmt.Fprintf(&script, " -d '%s'\n", escape(documented.GetUsage()))
		}
	}
	return script.String()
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
