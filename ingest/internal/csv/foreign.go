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
	return fmt.Errorf("%w: it is %s; apefit reads CSV, .xlsx, Parquet, .mat, PX4 ULog, ArduPilot DataFlash, MCAP and WPILOG", source.ErrNotALog, what)
}

var signatures = []struct{ magic, what string }{
	{"%PDF", "a PDF document"},
	{"#!", "a script"},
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
		line = cell.Trim(line)
		if len(line) > 0 && commentMark(line) == 0 {
			lines++
			if line[0]-'0' > 9 && keyAndValue.Match(line[:min(len(line), 128)]) {
				settings++
			}
		}
	}
	// The last line decides between settings and a short table under a long preamble.
	last := cell.Trim(text)
	last = last[bytes.LastIndexAny(last, "\r\n")+1:]
	return 2*settings > lines && last[0]-'0' > 9
}
