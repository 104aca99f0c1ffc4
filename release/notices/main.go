// Notices prints the licences of everything that is linked into apefit. Run it from the repository's top folder.
package main

import (
	"fmt"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
)

var licenceName = regexp.MustCompile(`(?i)^(licen[cs]e|copying|notice|patents)([.-](txt|md|\w+\.txt))?$`)

func main() {
	if err := printNotices(os.Stdout); err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func goOutput(system string, args ...string) (string, error) {
	command := exec.Command("go", args...)
	command.Env, command.Stderr = append(os.Environ(), "GOOS="+system), os.Stderr
	out, err := command.Output()
	return strings.TrimSpace(string(out)), err
}

// folders returns, for each component, its top folder and those of the packages in use, which may have licences of their own.
func folders() (map[string][]string, error) {
	root, err := goOutput("", "env", "GOROOT")
	if err != nil {
		return nil, err
	}
	found := map[string][]string{"Go": {root}, "uPlot": {filepath.Join("internal", "page", "assets", "uplot")}}
	const format = "{{with .Module}}{{if not .Main}}{{.Path}} {{.Version}}\t{{.Dir}}\t{{$.Dir}}{{end}}{{end}}"
	for _, system := range []string{"linux", "darwin", "windows"} {
		list, err := goOutput(system, "list", "-deps", "-f", format, "./cmd/apefit")
		if err != nil {
			return nil, err
		}
		for line := range strings.SplitSeq(list, "\n") {
			if fields := strings.Split(line, "\t"); len(fields) == 3 {
				for dir := fields[2]; len(dir) >= len(fields[1]); dir = filepath.Dir(dir) {
					found[fields[0]] = append(found[fields[0]], dir)
				}
			}
		}
	}
	return found, nil
}

func printNotices(w io.Writer) error {
	components, err := folders()
	if err != nil {
		return err
	}
	fmt.Fprintln(w, "apefit includes the following software.")
	for _, name := range slices.Sorted(maps.Keys(components)) {
		licences := 0
		for _, dir := range slices.Compact(slices.Sorted(slices.Values(components[name]))) {
			entries, err := os.ReadDir(dir)
			if err != nil {
				return err
			}
			for _, entry := range entries {
				if entry.IsDir() || !licenceName.MatchString(entry.Name()) {
					continue
				}
				text, err := os.ReadFile(filepath.Join(dir, entry.Name()))
				if err != nil {
					return err
				}
				fmt.Fprintf(w, "\n===== %s: %s =====\n\n%s", name, entry.Name(), text)
				licences++
			}
		}
		if licences == 0 {
			return fmt.Errorf("%s has no licence file", name)
		}
	}
	return nil
}
