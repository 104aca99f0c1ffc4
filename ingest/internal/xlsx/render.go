package xlsx

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"apefit/ingest/internal/csv"
	"apefit/internal/numeric"
)

// MaxCells is the most cells that the rows read from a workbook may span, empty ones included.
const MaxCells = 1 << 26

// workbook is an open file whose number formats have been replaced.
//
// A cell's raw value has all its digits, but only its format says whether it is a time, and the library's stream of rows
// does not give the format. So every format of a time becomes a percentage and every other none; a cell is then a time
// if it is shown with a percent sign that its raw value lacks.
type workbook struct {
	file     *excelize.File
	options  csv.Options
	hasTimes bool
	dayZero  int64 // in Unix time

	cells, bytes int64 // rendered so far
}

// literals matches what a number format holds beside its codes: quoted or escaped text, colours, locales and conditions.
var literals = regexp.MustCompile(`"[^"]*"|[\\_*].|\[[^\]]*[^\]hmsHMS][^\]]*\]`)

// isTimeFormat takes a format's number, and its code unless it is one of those that ECMA-376 builds in.
func isTimeFormat(id int, code string) bool {
	if code != "" {
		return strings.ContainsAny(literals.ReplaceAllString(code, ""), "ydhmsYDHMS")
	}
	return 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58 || 71 <= id && id <= 81
}

func newWorkbook(file *excelize.File, options csv.Options) *workbook {
	w := &workbook{file: file, options: options, dayZero: time.Date(1899, 12, 30, 0, 0, 0, 0, time.UTC).Unix()}
	if properties, err := file.GetWorkbookProps(); err == nil && properties.Date1904 != nil && *properties.Date1904 {
		w.dayZero = time.Date(1904, 1, 1, 0, 0, 0, 0, time.UTC).Unix()
	}
	styles := file.Styles
	if styles == nil || styles.CellXfs == nil {
		return w
	}
	codes := map[int]string{}
	if styles.NumFmts != nil {
		for _, format := range styles.NumFmts.NumFmt {
			codes[format.NumFmtID] = format.FormatCode
		}
	}
	styles.NumFmts = nil
	const general, percentage = 0, 9
	for i := range styles.CellXfs.Xf {
		style, id := &styles.CellXfs.Xf[i], general
		if style.NumFmtID != nil && isTimeFormat(*style.NumFmtID, codes[*style.NumFmtID]) {
			id, w.hasTimes = percentage, true
		}
		style.NumFmtID = &id
	}
	return w
}

// extent is the size of a sheet's text, and the number of cells in its widest row.
type extent struct {
	bytes int64
	width int
}

// render writes a sheet's first rows as lines of cells parted by tabs.
func (w *workbook) render(to io.Writer, sheet string, rows int) (size extent, err error) {
	raw, err := w.file.Rows(sheet)
	if errors.As(err, new(excelize.ErrSheetNotExist)) {
		return size, nil
	} else if err != nil {
		return size, damaged(err)
	}
	defer raw.Close()
	shown, err := w.file.Rows(sheet)
	if err != nil {
		return size, damaged(err)
	}
	defer shown.Close()
	out := bufio.NewWriter(to)
	var line []byte
	var filled int64
	for row := 0; row < rows && raw.Next(); row++ {
		if row == excelize.TotalRows {
			return size, damaged(excelize.ErrMaxRows)
		}
		values, err := raw.Columns(excelize.Options{RawCellValue: true})
		var texts []string
		if err == nil && w.hasTimes && shown.Next() {
			texts, err = shown.Columns(excelize.Options{})
		}
		if err != nil {
			return size, damaged(fmt.Errorf("row %d: %w", row+1, err))
		}
		line = w.appendRow(line, values, texts)
		if len(values) == 0 { // empty rows at the end are left out
			continue
		}
		filled++
		size.bytes, size.width = size.bytes+int64(len(line)), max(size.width, len(values))
		if w.cells+filled*int64(size.width) > MaxCells || w.bytes+size.bytes > MaxInflated {
			return size, fmt.Errorf("by row %d, the cells pass the limit of %d, or their text that of %d bytes; %s", row+1, MaxCells, MaxInflated, cure)
		}
		if _, err := out.Write(line); err != nil {
			return size, err
		}
		line = line[:0]
	}
	if err := raw.Error(); err != nil {
		return size, damaged(err)
	}
	w.cells, w.bytes = w.cells+filled*int64(size.width), w.bytes+size.bytes
	return size, out.Flush()
}

func (w *workbook) appendRow(line []byte, values, shown []string) []byte {
	for j, value := range values {
		if j > 0 {
			line = append(line, '\t')
		}
		if value == "" {
			continue
		}
		number, err := strconv.ParseFloat(value, 64)
		switch {
		case err != nil || !numeric.Finite(number):
			line = appendText(line, value)
		case j < len(shown) && strings.HasSuffix(shown[j], "%") && math.Abs(number) < lastDay:
			line = w.appendTime(line, number)
		default:
			line = append(line, value...)
		}
	}
	return append(line, '\n')
}

var lineBreaks = strings.NewReplacer("\r\n", " ", "\n", " ", "\r", " ", "\t", " ", `"`, `""`)

func appendText(line []byte, text string) []byte {
	if !strings.ContainsAny(text, "\t\r\n\"") {
		return append(line, text...)
	}
	return append(append(append(line, '"'), lineBreaks.Replace(text)...), '"')
}

const (
	// firstDate is the count of days from which on a time is a date, rather than a time of day or a duration: ten years.
	firstDate = 3653
	lastDay   = 2958466 // the year 10000
)

// appendTime writes a count of days. A float64 holds a date to a microsecond, and fifteen digits to ten, so what lies
// that near a millisecond is that millisecond.
func (w *workbook) appendTime(line []byte, days float64) []byte {
	whole, fraction := math.Modf(math.Abs(days))
	micros := math.Round(fraction * 86400e6)
	if millis := 1000 * math.Round(micros/1000); days >= firstDate && math.Abs(micros-millis) <= 10 {
		micros = millis
	}
	seconds, rest := 86400*int64(whole)+int64(micros)/1e6, int64(micros)%1e6
	if days >= firstDate {
		return time.Unix(w.dayZero+seconds, 1000*rest).UTC().AppendFormat(line, "2006-01-02 15:04:05.000000")
	}
	if days < 0 {
		line = append(line, '-')
	}
	return fmt.Appendf(line, "%d:%02d:%02d.%06d", seconds/3600, seconds/60%60, seconds%60, rest)
}

// padder gives each line that is not empty the same number of cells, as a spreadsheet's export does.
type padder struct {
	lines   *bufio.Reader
	width   int
	pending bytes.Buffer
}

func newPadder(text io.Reader, width int) *padder {
	return &padder{lines: bufio.NewReaderSize(text, 64<<10), width: width}
}

func (p *padder) Read(out []byte) (int, error) {
	if p.pending.Len() == 0 {
		line, err := p.lines.ReadBytes('\n')
		if err != nil {
			return 0, err
		}
		line = line[:len(line)-1]
		p.pending.Write(line)
		for cells := 1 + bytes.Count(line, []byte{'\t'}); len(line) > 0 && cells < p.width; cells++ {
			p.pending.WriteByte('\t')
		}
		p.pending.WriteByte('\n')
	}
	return p.pending.Read(out)
}
