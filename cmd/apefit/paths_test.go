package main

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"apefit/internal/batch"
	"apefit/output"
)

func expectPathList(t *testing.T, data string, want []string) {
	t.Helper()
	if got, err := readPathList("-", strings.NewReader(data)); err != nil || !slices.Equal(got, want) {
		t.Errorf("%q gave %q, %v; want %q", data, got, err, want)
	}
}

func TestPathListInUTF16(t *testing.T) {
	for _, paths := range [][]string{{`.\logs\a.csv`, "b c.csv"}, {"a.csv"}, {"полёт.csv", "飛行/一.ulg", "🚁.bin"}, {"./x"}} {
		for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
			for _, mark := range []unicode.BOMPolicy{unicode.UseBOM, unicode.IgnoreBOM} {
				for _, text := range []string{strings.Join(paths, "\r\n") + "\r\n", strings.Join(paths, "\n")} {
					data, _ := unicode.UTF16(order, mark).NewEncoder().String(text)
					expectPathList(t, data, paths)
				}
			}
		}
	}
}

func TestPathListInBytes(t *testing.T) {
	for _, paths := range [][]string{{"a", "b", "c"}, {".", "./a.csv", "./b"}, {"logs/a.csv", "caf\xe9.csv", "полёт.csv"}, {"a/", "b/"}} {
		for _, end := range []string{"\n", "\r\n", "\x00"} {
			text := strings.Join(paths, end) + end
			expectPathList(t, text, paths)
			expectPathList(t, "\uFEFF"+text, paths)
		}
	}
}

func TestBatchFitsOnlyWhatPowerShellListed(t *testing.T) {
	a := newSimulatedArchive(t, 2, 4)
	t.Chdir(a.dir)
	list, _ := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("logs/vehicle1/0.csv\r\n")
	a.write("list", list)
	var outcome batch.Outcome
	a.call(exitDone, &outcome, "batch", "spec.yaml", "--files-from", "list", "-o", "out")
	if outcome.Logs != 1 || outcome.PassedOver != 0 {
		t.Errorf("the outcome is %+v", outcome)
	}
}

func TestPatternsAreExpanded(t *testing.T) {
	a := newSimulatedArchive(t, 2, 4)
	t.Chdir(a.dir)
	for _, name := range []string{"run[1].csv", "run1.csv", "._run1.csv", "~$run1.csv"} {
		a.write(name, "")
	}
	for pattern, want := range map[string]string{
		"*.csv": "run1.csv run[1].csv", "run[1].csv": "run[1].csv", "._*": "._run1.csv", "-": "-", "*.ulg": "*.ulg", "[": "[",
		"logs/*/?.csv": "logs/vehicle0/0.csv logs/vehicle1/0.csv",
	} {
		if got := filepath.ToSlash(strings.Join(expandPatterns([]string{pattern}), " ")); got != want {
			t.Errorf("%s gave %s, want %s", pattern, got, want)
		}
	}
	for _, command := range [][]string{{"fit"}, {"check"}, {"compare"}, {"validate", "--from", defaultFolder}} {
		var document struct{ Inputs []output.Input }
		a.call(exitDone, &document, append(command, "spec.yaml", "logs/*/*.csv")...)
		if len(document.Inputs) != 2 {
			t.Errorf("%s read %v", command[0], document.Inputs)
		}
	}
}
