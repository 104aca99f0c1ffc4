package xlsx

import (
	"archive/zip"
	"bytes"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"apefit/ingest/internal/source"
)

// The library holds a workbook's description and each row in memory, and stops without a word at broken XML.
// What it is given is therefore checked first.
const (
	// MaxInflated is the size in bytes to which the sheets and their texts may inflate together.
	MaxInflated = 512 << 20
	// MaxDescription is that of the styles and the list of sheets.
	MaxDescription = 16 << 20
	// MaxRow is that of one row, or one text, as XML.
	MaxRow = 4 << 20
	// maxRowText bounds what the texts that the cells of one row refer to could come to.
	maxRowText = 512 << 20
)

const cure = "save the sheet as CSV"

func damaged(cause error) error {
	return fmt.Errorf("the workbook is damaged or cut off (%w); copy it again, or %s", cause, cure)
}

// essentials returns a workbook without the parts that hold no cells, such as pictures and the chain of formulas.
func essentials(content *io.SectionReader) (*bytes.Buffer, error) {
	archive, err := zip.NewReader(content, content.Size())
	if err != nil {
		return nil, unopened(content, err)
	}
	has := func(name string) bool {
		return slices.ContainsFunc(archive.File, func(f *zip.File) bool { return partName(f) == name })
	}
	switch {
	case has("xl/workbook.bin"):
		return nil, source.Unsupportedf("it is a binary workbook (.xlsb), which apefit does not read; save it as .xlsx, or %s", cure)
	case has("content.xml"):
		return nil, source.Unsupportedf("it is an OpenDocument file, which apefit does not read; save it as .xlsx, or %s", cure)
	case !has("xl/workbook.xml"):
		return nil, fmt.Errorf("%w: it is a ZIP archive but no workbook; unpack it", source.ErrNotALog)
	}
	kept := slices.DeleteFunc(slices.Clone(archive.File), func(f *zip.File) bool { return roleOf(f) == ignored })
	if err := checkSizes(kept); err != nil {
		return nil, err
	}
	if err := checkRows(kept); err != nil {
		return nil, err
	}
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for _, f := range kept {
		if err := w.Copy(f); err != nil {
			return nil, damaged(err)
		}
	}
	return &out, w.Close()
}

// unopened explains an archive with no directory by the names at its start.
func unopened(content *io.SectionReader, cause error) error {
	head := make([]byte, 4096)
	n, _ := content.ReadAt(head, 0)
	for _, name := range []string{"xl/", "[Content_Types].xml", "docProps/", "_rels/"} {
		if bytes.Contains(head[:n], []byte(name)) {
			return damaged(cause)
		}
	}
	return fmt.Errorf("%w: it is the start of a ZIP archive", source.ErrNotALog)
}

func partName(f *zip.File) string { return strings.ToLower(strings.ReplaceAll(f.Name, `\`, "/")) }

type role int

const (
	ignored role = iota
	description
	sheet
	texts
)

func roleOf(f *zip.File) role {
	switch name := partName(f); {
	case name == "xl/sharedstrings.xml":
		return texts
	case slices.Contains([]string{"[content_types].xml", "_rels/.rels", "xl/workbook.xml", "xl/_rels/workbook.xml.rels", "xl/styles.xml"}, name):
		return description
	case path.Ext(name) == ".xml" && (path.Dir(name) == "xl/worksheets" || strings.HasPrefix(name, "xl/sheet")):
		return sheet
	}
	return ignored
}

// checkSizes goes by what the archive claims. Its reader refuses to inflate a part beyond that.
func checkSizes(parts []*zip.File) error {
	var described, total uint64
	for _, f := range parts {
		size := min(max(f.UncompressedSize64, f.CompressedSize64), MaxInflated+1)
		total += size
		if roleOf(f) == description {
			described += size
		}
	}
	switch {
	case total > MaxInflated:
		return fmt.Errorf("the workbook inflates to more than the limit of %d bytes; %s", MaxInflated, cure)
	case described > MaxDescription:
		return fmt.Errorf("the workbook's styles and names take more than the limit of %d bytes; %s", MaxDescription, cure)
	}
	return nil
}

// checkRows inflates the sheets and texts once, which also verifies their checksums.
func checkRows(parts []*zip.File) error {
	var longest [texts + 1]int
	cells := 0
	for _, f := range parts {
		role := roleOf(f)
		if role == description {
			continue
		}
		r, err := f.Open()
		if err != nil {
			return damaged(err)
		}
		g := &gauge{mark: []byte("row>")}
		if role == texts {
			g.mark = []byte("si>")
		}
		_, err = io.Copy(g, r)
		r.Close()
		cells += g.cells
		switch {
		case cells > MaxCells:
			return fmt.Errorf("the workbook has more cells than the limit of %d; %s", MaxCells, cure)
		case g.longest > MaxRow:
			return fmt.Errorf("%.60s has a row or a text longer than the limit of %d bytes; %s", f.Name, MaxRow, cure)
		case err != nil:
			return damaged(fmt.Errorf("%.60s: %w", f.Name, err))
		case role == sheet && !bytes.HasSuffix(bytes.TrimSpace(g.tail), []byte("worksheet>")) && g.marks > 0:
			return damaged(fmt.Errorf("%.60s is unfinished", f.Name))
		}
		longest[role] = max(longest[role], g.longest)
	}
	const shortestCell = len(`<c t="s"><v>0</v></c>`)
	if int64(longest[sheet]/shortestCell)*int64(longest[texts]) > maxRowText {
		return fmt.Errorf("the workbook's rows are so wide and its texts so long that one row could pass the limit of %d bytes; %s", maxRowText, cure)
	}
	return nil
}

// gauge measures the stretches of XML between the ends of its rows or texts.
type gauge struct {
	mark                    []byte
	marks, stretch, longest int
	cells                   int // roughly, as tags that begin with c
	tail                    []byte
}

// emptyRow begins a row that may close itself, as do the formatted ones below a table.
var emptyRow = []byte("row r=")

func (g *gauge) Write(p []byte) (int, error) {
	const kept = 64
	g.cells += bytes.Count(p, []byte("<c"))
	g.tail = append(g.tail, p[max(len(p)-kept, 0):]...)
	g.tail = g.tail[max(len(g.tail)-kept, 0):]
	for rest := p; len(rest) > 0; {
		before, after, found := bytes.Cut(rest, g.mark)
		if i := bytes.LastIndex(before, emptyRow); i >= 0 && !found {
			g.stretch, before = 0, before[i:]
		}
		g.stretch += len(before)
		g.longest, rest = max(g.longest, g.stretch), after
		if found {
			g.marks, g.stretch = g.marks+1, 0
		}
	}
	if g.longest > MaxRow || g.cells > MaxCells {
		return 0, io.ErrShortWrite
	}
	return len(p), nil
}
