package main

import (
	"bytes"
	"encoding/json"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"slices"
	"strings"
	"testing"

	"apefit/examples"
	"apefit/internal/testenv"
	"apefit/model"
)

func readFile(t *testing.T, path ...string) string {
	t.Helper()
	data, err := os.ReadFile(filepath.Join(path...))
	if err != nil {
		t.Fatal(err)
	}
	return string(data)
}

var (
	consoleBlock = regexp.MustCompile("(?s)```console\n(.*?)```")
	namedSpec    = regexp.MustCompile("(?s)```yaml\n# (\\w+\\.yaml)\n(.*?)```")
)

// followManual runs, in dir, each line of a page's console blocks that starts with $, and compares what it prints.
// A line … stands for any lines. A YAML block that opens with a file's name is saved first.
func followManual(t *testing.T, page, dir string) {
	if _, err := exec.LookPath("sh"); err != nil || runtime.GOARCH != "amd64" {
		t.Skip("the manual's commands need a shell, and its last digits are those of amd64")
	}
	program, commands := buildProgram(t), 0
	for _, block := range namedSpec.FindAllStringSubmatch(readFile(t, testenv.Root(), page), -1) {
		if err := os.WriteFile(filepath.Join(dir, block[1]), []byte(block[2]), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for _, block := range consoleBlock.FindAllStringSubmatch(readFile(t, testenv.Root(), page), -1) {
		for _, step := range strings.Split("\n"+block[1], "\n$ ")[1:] {
			line, want, _ := strings.Cut(step+"\n", "\n")
			command := exec.Command("sh", "-c", line)
			command.Dir, command.Env = dir, append(os.Environ(), "PATH="+filepath.Dir(program)+string(filepath.ListSeparator)+os.Getenv("PATH"))
			got, err := command.CombinedOutput()
			pattern := strings.ReplaceAll(regexp.QuoteMeta(strings.TrimSpace(want)), "…", ".*")
			commands++
			if err != nil || !regexp.MustCompile("(?s)^"+pattern+"$").Match(bytes.TrimSpace(got)) {
				t.Errorf("%s: `%s` (%v) prints\n%s\nand the page shows\n%s", page, line, err, got, want)
			}
		}
	}
	if commands == 0 {
		t.Errorf("%s shows no command", page)
	}
}

func TestReadme(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.CopyFS(filepath.Join(dir, "examples"), os.DirFS(filepath.Join(testenv.Root(), "examples"))); err != nil {
		t.Fatal(err)
	}
	followManual(t, "README.md", dir)
}

func TestWalkThrough(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	if err := os.WriteFile(filepath.Join(dir, "log10.csv"), []byte(readFile(t, testenv.Shared(t, "data/crazyflie/log10.csv"))), 0o666); err != nil {
		t.Fatal(err)
	}
	followManual(t, "docs/walkthrough.md", dir)
}

func TestEveryCommandHasAnExampleAndAPlaceInTheManual(t *testing.T) {
	manual := readFile(t, testenv.Root(), "docs/commands.md") + readFile(t, testenv.Root(), "docs/archives.md") + readFile(t, testenv.Root(), "docs/design.md")
	for _, command := range commands() {
		var help bytes.Buffer
		if status := run(t.Context(), []string{command.Name, "--help"}, &help, &help); status != 0 || !strings.Contains(help.String(), "Example: ") {
			t.Errorf("the help of %s has no example:\n%s", command.Name, &help)
		}
		words := []string{"apefit " + command.Name}
		for _, flag := range command.Flags {
			words = append(words, "--"+flag.Names()[0])
		}
		for _, word := range words {
			if !strings.Contains(manual, word) {
				t.Errorf("the manual lacks %s, of %s", word, command.Name)
			}
		}
	}
}

func TestEveryExampleIsASpec(t *testing.T) {
	for _, e := range examples.All() {
		dir := t.TempDir()
		files, err := e.Write(dir)
		if err != nil {
			t.Fatal(err)
		}
		args := []string{"explain", filepath.Join(dir, files[0])}
		if len(files) == 2 {
			args = []string{"check", args[1], filepath.Join(dir, files[1])}
		}
		var stdout, stderr bytes.Buffer
		if status := run(t.Context(), args, &stdout, &stderr); status != 0 || stderr.Len() > 0 {
			t.Errorf("%s exits %d: %s", e.Name, status, &stderr)
		}
	}
}

// The parser lists a map's keys when it meets one that is like none of them.
func TestSchemaHasTheKeysThatTheParserKnows(t *testing.T) {
	var schema map[string]any
	if err := json.Unmarshal([]byte(specSchema), &schema); err != nil {
		t.Fatal(err)
	}
	var inSchema [][]string
	var collect func(any)
	collect = func(node any) {
		switch node := node.(type) {
		case map[string]any:
			if keys, ok := node["properties"].(map[string]any); ok {
				inSchema = append(inSchema, slices.Sorted(maps.Keys(keys)))
			}
			for _, child := range node {
				collect(child)
			}
		case []any:
			for _, child := range node {
				collect(child)
			}
		}
	}
	collect(schema)
	const head, odd = "parameters: [a]\nequations: y = a*u\n", "{qqqqqqqqqqqq: 1}"
	for _, text := range []string{
		odd, head + "time: " + odd, head + "csv: " + odd, head + "estimator: " + odd, head + "estimator: {gain: " + odd + "}", head + "excitation: " + odd,
		head + "signals: {u: " + odd + "}", head + "derived: {d: " + odd + "}", head + "constants: {c: " + odd + "}", "parameters: {a: " + odd + "}",
		head + "states: {x: " + odd + "}", "parameters: {a: {prior: " + odd + "}}",
	} {
		_, err := model.Parse("spec.yaml", []byte(text))
		keys := regexp.MustCompile(`the keys are (.*)`).FindStringSubmatch(err.Error())
		if keys == nil || !slices.ContainsFunc(inSchema, func(other []string) bool { return strings.Join(other, ", ") == keys[1] }) {
			t.Errorf("the schema has no map for: %v", err)
		}
	}
}
