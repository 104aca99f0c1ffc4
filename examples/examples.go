// Package examples embeds the example specs and their simulated logs.
package examples

import (
	"bytes"
	"embed"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"strings"
)

//go:generate go run ./generate logs

//go:embed *.yaml logs/*.csv
var files embed.FS

// Example is a spec, with a simulated log or for a kind of real one.
type Example struct {
	Name    string `json:"name"`
	Summary string `json:"summary"`
}

// All lists the examples by name.
func All() []Example {
	var all []Example
	specs, _ := fs.Glob(files, "*.yaml") // the pattern is sound, and the files are built in
	for _, spec := range specs {
		text, _ := files.ReadFile(spec)
		first, _, _ := strings.Cut(string(text), "\n")
		all = append(all, Example{strings.TrimSuffix(spec, ".yaml"), strings.Trim(first, "# \r")})
	}
	return all
}

// Write puts the spec, and the log if there is one, into dir, and returns their names.
// If another file has one of those names, it writes nothing.
func (e Example) Write(dir string) ([]string, error) {
	var names []string
	missing := map[string][]byte{}
	for _, source := range []string{e.Name + ".yaml", "logs/" + e.Name + ".csv"} {
		content, err := files.ReadFile(source)
		if err != nil {
			continue
		}
		names = append(names, path.Base(source))
		target := filepath.Join(dir, path.Base(source))
		if _, err := os.Lstat(target); errors.Is(err, fs.ErrNotExist) {
			missing[target] = content
		} else if present, _ := os.ReadFile(target); !bytes.Equal(present, content) {
			return nil, fmt.Errorf("%s already exists, and is not overwritten; move it, or run this in another folder", target)
		}
	}
	for target, content := range missing {
		if err := create(target, content); err != nil {
			return nil, err
		}
	}
	return names, nil
}

func create(name string, content []byte) error {
	file, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return err
	}
	_, err = file.Write(content)
	if err = errors.Join(err, file.Close()); err != nil {
		return errors.Join(err, os.Remove(name))
	}
	return nil
}
