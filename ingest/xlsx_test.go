package ingest_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"apefit/ingest"
)

// zipOf stores the parts uncompressed, so that a fuzzer's seeds stay legible.
func zipOf(parts map[string]string) []byte {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for _, name := range slices.Sorted(maps.Keys(parts)) {
		part, _ := w.CreateHeader(&zip.FileHeader{Name: name})
		part.Write([]byte(parts[name]))
	}
	w.Close()
	return b.Bytes()
}

const (
	spreadsheetML = ` xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"`
	relationships = "http://schemas.openxmlformats.org/officeDocument/2006/relationships"
	// The styles are: general, a date, a stopwatch, and a number with a unit.
	cellStyles = `<numFmts><numFmt numFmtId="164" formatCode="[h]:mm:ss.00"/><numFmt numFmtId="165" formatCode="[Red]0.0&quot; m/s&quot;"/></numFmts>` +
		`<cellXfs><xf numFmtId="0"/><xf numFmtId="22"/><xf numFmtId="164"/><xf numFmtId="165"/></cellXfs>`
)

// workbookParts takes the rows of each sheet as XML. The sheets are called A, B and so on.
func workbookParts(properties, styles string, sheets ...string) map[string]string {
	parts := map[string]string{
		"[Content_Types].xml":  `<Types xmlns="http://schemas.openxmlformats.org/package/2006/content-types"/>`,
		"_rels/.rels":          `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships"><Relationship Id="w" Type="` + relationships + `/officeDocument" Target="xl/workbook.xml"/></Relationships>`,
		"xl/styles.xml":        "<styleSheet" + spreadsheetML + ">" + styles + "</styleSheet>",
		"xl/sharedStrings.xml": "<sst" + spreadsheetML + "><si><t>y</t></si></sst>",
	}
	var list, links string
	for i, rows := range sheets {
		list += fmt.Sprintf(`<sheet name="%c" sheetId="%d" r:id="s%[2]d"/>`, 'A'+i, i+1)
		links += fmt.Sprintf(`<Relationship Id="s%d" Type="%s/worksheet" Target="worksheets/sheet%[1]d.xml"/>`, i+1, relationships)
		parts[fmt.Sprintf("xl/worksheets/sheet%d.xml", i+1)] = "<worksheet" + spreadsheetML + "><sheetData>" + rows + "</sheetData></worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook" + spreadsheetML + ` xmlns:r="` + relationships + `">` + properties + "<sheets>" + list + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = `<Relationships xmlns="http://schemas.openxmlformats.org/package/2006/relationships">` + links + "</Relationships>"
	return parts
}

func workbook(sheets ...string) []byte { return zipOf(workbookParts("", cellStyles, sheets...)) }

// sheetOf takes lines of cells parted by "|". As in Excel, a cell that begins with an apostrophe is text;
// "1.5@2" is a number with a style.
func sheetOf(text string) string {
	var b strings.Builder
	for i, line := range strings.Split(text, "\n") {
		if line == "" {
			continue
		}
		fmt.Fprintf(&b, `<row r="%d">`, i+1)
		for j, content := range strings.Split(line, "|") {
			place := fmt.Sprintf("%c%d", 'A'+j, i+1)
			value, style, _ := strings.Cut(content, "@")
			switch {
			case content == "'y":
				fmt.Fprintf(&b, `<c r="%s" t="s"><v>0</v></c>`, place)
			case strings.HasPrefix(content, "'"):
				fmt.Fprintf(&b, `<c r="%s" t="inlineStr"><is><t xml:space="preserve">%s</t></is></c>`, place, content[1:])
			case content != "":
				fmt.Fprintf(&b, `<c r="%s" s="0%s"><v>%s</v></c>`, place, style, value)
			}
		}
		b.WriteString("</row>")
	}
	return b.String()
}

const (
	cleanRows  = "0|1.5\n0.25|-2.25\n0.5|1234.5\n0.75|4.0000000000000001E-3"
	cleanSheet = "'t|'y\n" + cleanRows
)

// harmlessSheets all hold the t and y of plain.
var harmlessSheets = map[string]string{
	"clean":             cleanSheet,
	"title":             "'Spring test, rig 2\n\n" + cleanSheet,
	"settings above":    "'Rate|4\n'Mass|1.5\n'Date|45352@1\n\n" + cleanSheet,
	"settings beside":   swap(cleanSheet, "'y", "'y||'Gain|5", "1.5", "1.5||'Rig|'B"),
	"away from A1":      "\n\n||" + swap(cleanSheet, "\n", "\n||"),
	"empty rows":        swap(cleanSheet, "\n", "\n\n|\n"),
	"units":             "'t|'y\n'ms|'m\n0|1.5\n250|-2.25\n500|1234.5\n750|0.004",
	"stored as text":    swap(cleanSheet, "|1", "|'1", "|-2.25", "|' −2.25 ", "\n0", "\n'0"),
	"some with a comma": swap(cleanSheet, "|1.5", "|'1,5", "-2.25", "'-2,25", "1234.5", "'1.234,5", "4.0000000000000001E-3", "0.004"),
	"shown rounded":     swap(cleanSheet, "5\n", "5@3\n"),
	"dates":             "'when|'y\n45352@1|1.5\n45352.000002893517@1|-2.25\n45352.0000057870@1|1234.5\n45352.000008680552@1|0.004",
	"dates as text":     "'when|'y\n45352@1|1.5\n'2024-03-01 00:00:00.25|-2.25\n'2024-03-01T00:00:00.5|1234.5\n45352.000008680552@1|0.004",
	"stopwatch":         "'lap|'y\n0@2|1.5\n2.8935185185185184E-6@2|-2.25\n5.7870370370370367E-6@2|1234.5\n8.6805555555555555E-6@2|0.004",
	"remarks":           swap(cleanSheet, "'y", "'y|'what&#10;happened", "-2.25", `-2.25|'a "bang"&#9;here`),
}

func TestHarmlessSheetsReadAlike(t *testing.T) {
	for name, text := range harmlessSheets {
		t.Run(name, func(t *testing.T) {
			r := read(t, workbook(sheetOf(text)), ingest.Options{}, "y")
			r.wantTimes(t, "y", 0, 0.25, 0.5, 0.75)
			r.wantValues(t, "y", 1.5, -2.25, 1234.5, 0.004)
			r.wantWarnings(t)
		})
	}
}

func TestWorkbookEpochs(t *testing.T) {
	for properties, want := range map[string]float64{"": march2024, `<workbookPr date1904="1"/>`: march2024 + 1462*86400} {
		if r := read(t, zipOf(workbookParts(properties, cellStyles, sheetOf(harmlessSheets["dates"]))), ingest.Options{}); r.Origin != want {
			t.Errorf("the origin is %f, want %f", r.Origin, want)
		}
	}
}

func TestWorkbookFaultsNameTheRow(t *testing.T) {
	read(t, workbook(sheetOf("\n"+swap(cleanSheet, "-2.25", "'broken"))), ingest.Options{}).wantWarnings(t, `dropped_rows "broken" in column "y" on line 4`)
	wantRefusal(t, workbook(sheetOf("'t|'y\n0.5|'1,234\n1.5|'2,500")), ingest.Options{}, unsettled, `sheet "A"`, "csv: {decimal:")
}

func TestThousandsAmongDecimalCommasAreNotGuessed(t *testing.T) {
	r := read(t, workbook(sheetOf("'t|'y|'u\n0.5|'1.233,5|1.234\n1.5|'1.234|2\n2.5|'1.234,5|3")), ingest.Options{})
	r.wantValues(t, "y", 1233.5, nan, 1234.5)
	r.wantValues(t, "u", 1.234, 2, 3)
	r.wantWarnings(t, `dropped_rows "1.234" in column "y"`)
}

func TestChoiceOfSheet(t *testing.T) {
	notes, settings, table, other := sheetOf("'Ask Kim."), sheetOf("'Setting|'Value\n'Mass|1.5\n'Rate|4"), sheetOf(cleanSheet), sheetOf("'t|'y\n0.5|7\n1.5|8")
	read(t, workbook(notes, settings, other, ""), ingest.Options{}).wantValues(t, "y", 7, 8)
	read(t, workbook(table, other), ingest.Options{Sheet: "b"}).wantValues(t, "y", 7, 8)
	wantRefusal(t, workbook(notes, table, other), ingest.Options{}, unsettled, `"B", "C"`, "`sheet: NAME`")
	wantRefusal(t, workbook(table), ingest.Options{Sheet: "Data"}, unsettled, `"Data"`, `"A"`)
	wantRefusal(t, workbook(notes, ""), ingest.Options{}, notALog, "no table")
	wantRefusal(t, workbook(notes), ingest.Options{}, notALog, "no table")
}

func TestWorkbookRefusals(t *testing.T) {
	none, whole := ingest.Options{}, workbook(sheetOf(cleanSheet))
	wantRefusal(t, whole[:len(whole)-30], none, ordinary, "cut off")
	wantRefusal(t, bytes.Replace(whole, []byte("1234.5"), []byte("1234.6"), 1), none, ordinary, "damaged", "checksum")
	parts := workbookParts("", "", sheetOf(cleanSheet))
	parts["xl/worksheets/sheet1.xml"], _, _ = strings.Cut(parts["xl/worksheets/sheet1.xml"], "1234")
	wantRefusal(t, zipOf(parts), none, ordinary, "unfinished")
	wantRefusal(t, zipOf(map[string]string{"log.csv": plain}), none, notALog, "unpack")
	wantRefusal(t, workbook(sheetOf("'"+strings.Repeat("a", 4<<20))), none, ordinary, "limit of 4194304")
	wantRefusal(t, workbook(`<row r="1"><c r="XFD1"><v>1</v></c></row>`+strings.Repeat("<row><c><v>1</v></c></row>", 4096)), none, ordinary, "limit of 67108864")
	for name, limit := range map[string]uint64{"xl/worksheets/sheet1.xml": 512 << 20, "xl/styles.xml": 16 << 20} {
		var b bytes.Buffer
		w := zip.NewWriter(&b)
		w.Create("xl/workbook.xml")
		w.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: limit + 1})
		w.Close()
		wantRefusal(t, b.Bytes(), none, ordinary, fmt.Sprint("limit of ", limit))
	}
}
