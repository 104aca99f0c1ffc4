package csv

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

func notALog(what string) error {
	return fmt.Errorf("%w: it is %s; apefit reads CSV, Parquet, PX4 ULog and ArduPilot DataFlash", source.ErrNotALog, what)
}

var signatures = []struct{ magic, what string }{
	{"PK\x03\x04", "a ZIP archive or a workbook (unpack it, or save the sheet as CSV)"},
	{"\xd0\xcf\x11\xe0", "an Office document (save the sheet as CSV)"},
	{"%PDF", "a PDF document"},
	{"#!", "a script"},
	{"MATLAB 5", "a MATLAB file (export it with writetable)"},
	{"FMT, 128,", "a DataFlash log converted to text (use the .bin that it came from)"},
}

var (
	jsonOrMarkup = regexp.MustCompile(`^(\{\s*["}]|\[\s*[\[{"\]]|\[\s*-?[0-9.]+\s*,|<[?!]|<[a-zA-Z][^<>,;]*>\s*[<\w])`)
	keyAndValue  = regexp.MustCompile(`^\s*(- +\S|[A-Za-z_"][\w.\-" ]*(:(\s|$)|\s*=))`)
)

// refuseOtherFormats recognises content that no choice of separator would make a table.
func refuseOtherFormats(head []byte) error {
	for _, s := range signatures {
		if bytes.HasPrefix(head, []byte(s.magic)) {
			return notALog(s.what)
		}
	}
	text := cell.Trim(head)
	if len(text) == 0 {
		return errors.New("the file is empty")
	}
	text = text[:min(len(text), 1024)]
	controls := 0
	for _, c := range text {
		if c < ' ' && (c < '\t' || c > '\r') && c != 0x1f {
			controls++
		}
	}
	// A few stray bytes are what a serial link leaves in a good log.
	if 25*controls > len(text) {
		return notALog("binary data of another kind")
	}
	if jsonOrMarkup.Match(text[:min(len(text), 128)]) {
		return notALog("JSON, XML or HTML")
	}
	return nil
}

// isSettings reports whether most lines are those of YAML, TOML or the like, which would pass for a table of names and numbers.
func isSettings(text []byte) bool {
	lines, settings := 0, 0
	for line := range bytes.Lines(text) {
		if line = cell.Trim(line); len(line) > 0 && commentMark(line) == 0 {
			if lines++; line[0]-'0' > 9 && keyAndValue.Match(line[:min(len(line), 128)]) {
				settings++
			}
		}
	}
	// The last line decides between settings and a short table under a long preamble.
	last := cell.Trim(text)
	last = last[bytes.LastIndexAny(last, "\r\n")+1:]
	return 2*settings > lines && last[0]-'0' > 9
}
