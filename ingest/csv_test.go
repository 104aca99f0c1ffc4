package ingest_test

import (
	"bytes"
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/klauspost/compress/gzip"
	"github.com/klauspost/compress/zstd"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"apefit/ingest"
)

const (
	plainRows = "0,1.5,7\n0.25,-2.25,8\n0.5,1234.5,9\n0.75,0.004,10\n"
	plain     = "t,y,u\n" + plainRows
)

func swap(text string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(text) }

func encode(text string, e encoding.Encoding) string {
	encoded, err := e.NewEncoder().String(text)
	if err != nil {
		panic(err)
	}
	return encoded
}

func gzipped(text string) string {
	var b bytes.Buffer
	w := gzip.NewWriter(&b)
	w.Write([]byte(text))
	w.Close()
	return b.String()
}

func zstandard(text string) string {
	w, _ := zstd.NewWriter(nil, zstd.WithEncoderConcurrency(1))
	return string(w.EncodeAll([]byte(text), nil))
}

// harmlessForms all hold the t and y of plain.
var harmlessForms = map[string]string{
	"plain":                            plain,
	"semicolons":                       swap(plain, ",", ";"),
	"tabs":                             swap(plain, ",", "\t"),
	"pipes":                            swap(plain, ",", "|"),
	"spaces":                           swap(plain, ",", " "),
	"aligned":                          "   " + swap(plain, ",", "  \t ", "\n", "  \n   "),
	"spaces around commas":             swap(plain, ",", " , "),
	"decimal commas":                   swap(plain, ",", ";", ".", ","),
	"decimal commas and tabs":          swap(plain, ",", "\t", ".", ","),
	"decimal commas and spaces":        swap(plain, ",", " ", ".", ","),
	"quoted decimal commas":            `"` + strings.TrimSuffix(swap(plain, ",", `","`, ".", ",", "\n", "\"\n\""), `"`),
	"a mark for each column":           "t;y\n0;1,5\n0.25;-2,25\n0.5;1234,5\n0.75;0,004\n",
	"all quoted":                       `"` + strings.TrimSuffix(swap(plain, ",", `", "`, "\n", "\"\n\""), `"`),
	"accountants' signs":               swap(plain, "-2.25", "(2.25)"),
	"trailing minus":                   swap(plain, "-2.25", "2.25-"),
	"full-width digits":                swap(plain, "-2.25", "－２．２５"),
	"thousands":                        swap(plain, "1234.5", `"1,234.5"`),
	"German thousands":                 swap(plain, "1234.5", "1.234,5", ",", ";", ".", ","),
	"French thousands":                 swap(plain, "1234.5", "1\u202f234,5", ",", ";", ".", ","),
	"Swiss thousands":                  swap(plain, "1234.5", "1'234.5"),
	"Unicode minus":                    swap(plain, "-", "−"),
	"signs and exponents":              swap(plain, "1.5", "+1.5", "0.004", "4.0E-03", "1234.5", "1.2345D+3", "0.25", ".25"),
	"BOM":                              "\ufeff" + plain,
	"UTF-16LE":                         encode(plain, unicode.UTF16(unicode.LittleEndian, unicode.UseBOM)),
	"UTF-16BE":                         encode(plain, unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
	"UTF-16 with no BOM":               encode(plain, unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)),
	"UTF-32":                           encode(plain, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM)),
	"Windows-1252":                     encode(swap(plain, "u", "Größe"), charmap.Windows1252),
	"CRLF":                             swap(plain, "\n", "\r\n"),
	"CR":                               swap(plain, "\n", "\r"),
	"CRCRLF":                           swap(plain, "\n", "\r\r\n"),
	"mixed line ends":                  swap(plain, "7\n", "7\r", "8\n", "8\r\n"),
	"no final newline":                 strings.TrimSpace(plain),
	"quoted, no final newline":         "t,y\n0,\"1,5000\"\n0.25,\"-2,250\"\n0.5,\"1234,5\"\n0.75,\"0,004\"",
	"Ctrl-Z":                           plain + "\x1a",
	"NUL padding":                      plain + strings.Repeat("\x00", 3000),
	"empty lines":                      "\n\n" + swap(plain, "\n", "\n\n  \n"),
	"empty rows":                       ",,\n" + swap(plain, "\n", "\n,,\n"),
	"trailing separators":              swap(plain, "\n", ",,\n"),
	"trailing in rows only":            "t,y,u\n" + swap(plainRows, "\n", ",\n"),
	"trailing in header only":          "t,y,u,\n" + plainRows,
	"empty first column":               "," + strings.TrimSuffix(swap(plain, "\n", "\n,"), ","),
	"sep line":                         "sep=;\n" + swap(plain, ",", ";"),
	"title":                            "Spring test, rig 2\n\n" + plain,
	"padded title":                     "Spring test,,\n,,\n" + plain,
	"settings above":                   "Operator,Kim,A\nRate,100,Hz\nDate,2024-03-01,\n12\n" + plain,
	"settings over a text column":      "Rate,100\nGain,2\nMass,3\nRig,4\nmode,t,y\nup,0,1.5\nup,0.25,-2.25\nup,0.5,1234.5\nup,0.75,0.004\n",
	"quoted settings above":            "\"Product\",\"Blackbox\"\n\"rates\",70,70\n\"looptime\",125\n" + swap(plain, ",", ", "),
	"markers around settings":          "[Settings]\nRate=100\n***End_of_Header***\n\n[Data]\n" + swap(plain, ",", "\t"),
	"rows of types and units":          "TOA5,rig,CR1000\nt,y,u\ns,m,V\n,Smp,Avg\n" + plainRows,
	"groups above the names":           "time,state,input\n" + plain,
	"text with spaces and numbers":     swap(plain, ",7\n", ",step 1 of 4 at 2 V\n", ",8\n", ",step 2 of 4 at 3 V\n", ",9\n", ",step 3 of 4 at 4 V\n", ",10\n", ",step 4 of 4 at 5 V\n"),
	"lists in a text column":           swap(plain, ",7\n", ",1;2;3;4;5;6\n", ",8\n", ",1;2;3;4;5;6\n", ",9\n", ",1;2;3;4;5;6\n", ",10\n", ",1;2;3;4;5;6\n"),
	"commas in names among semicolons": "t;y;Kraft, roh, links\n" + swap(plainRows, ",", ";", ".", ","),
	"many settings above":              strings.Repeat("gain: 5\n", 3000) + plain,
	"comments":                         "# made by \"rig\n# a,b,c\n" + swap(plain, "8\n", "8\n# pause, 1, 2\n// again\n") + "# end\n",
	"commented header":                 "# rig 2\n# " + plain,
	"commented header in spaces":       "# t y u\n" + plainRows,
	"index column named #":             "#,t,y\n1,0,1.5\n2,0.25,-2.25\n3,0.5,1234.5\n4,0.75,0.004\n",
	"empty first header":               ",t,y\n0,0,1.5\n1,0.25,-2.25\n2,0.5,1234.5\n3,0.75,0.004\n",
	"spaces around names":              " t , y\u00a0, u\n" + plainRows,
	"comma in a quoted name":           "t,y,\"Force, raw\"\n" + plainRows,
	"line end in a quoted name":        "t,y,\"Force\n(N)\"\n" + plainRows,
	"units row":                        "t,y,u\ns,m,V\n" + plainRows,
	"units row in milliseconds":        "t,y\n[ms],[furlong]\n0,1.5\n250,-2.25\n500,1234.5\n750,0.004\n",
	"odd units row":                    "t,y,u\nms,furlong,1\n0,1.5,1\n250,-2.25,1\n500,1234.5,1\n750,0.004,1\n",
	"rule under the header":            "t y u\n----- ----- -----\n" + swap(plainRows, ",", " "),
	"header repeated":                  swap(plain, "8\n", "8\nt,y,u\n"),
	"text column":                      swap(plain, ",7\n", ",in flight\n", ",8\n", ",\"a, \"\"b\"\"\nc\"\n", ",9\n", ",5\" disc\n", ",10\n", ",x;y\n"),
	"short rows":                       swap(plain, ",7\n", "\n", ",9\n", "\n", ",10\n", "\n"),
	"gzip":                             gzipped(plain),
	"gzip in two members":              gzipped(plain[:20]) + gzipped(plain[20:]),
	"Zstandard":                        zstandard(plain),
}

func TestHarmlessFormsReadAlike(t *testing.T) {
	for name, content := range harmlessForms {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantTimes(t, "y", 0, 0.25, 0.5, 0.75)
			r.wantValues(t, "y", 1.5, -2.25, 1234.5, 0.004)
			r.wantWarnings(t)
		})
	}
}

func TestColumnNames(t *testing.T) {
	for _, c := range []struct {
		content string
		options ingest.Options
		want    []string
	}{
		{"t,y,y\n" + plainRows, ingest.Options{}, []string{"t", "y#1", "y#2"}},
		{"t,y,y,y#1\n0.5,1,2,3\n", ingest.Options{}, []string{"t", "y#2", "y#3", "y#1"}},
		{"t,y,\n" + plainRows, ingest.Options{}, []string{"t", "y", "column3"}},
		{"t,\"a \"\"b\"\", c\",'d'\n" + plainRows, ingest.Options{}, []string{"t", `a "b", c`, "d"}},
		{"t,1,2\n" + plainRows, ingest.Options{}, []string{"t", "1", "2"}},
		{"%time,field.x\n0.5,1\n", ingest.Options{}, []string{"%time", "field.x"}},
		{"Time (s)  y [m]\n0.5 1\n", ingest.Options{}, []string{"Time (s)", "y [m]"}},
		{plainRows, ingest.Options{TimeColumn: "column1"}, []string{"column1", "column2", "column3"}},
		{"My data\n" + plainRows, ingest.Options{Rate: 1}, []string{"column1", "column2", "column3"}},
		{"y\n1.5\n2.5\n", ingest.Options{Rate: 1}, []string{"y"}},
		{"y\n1,5\n2,5\n", ingest.Options{Rate: 1, Separator: ";"}, []string{"y"}},
		{"a,b,c\nt,y,u\n" + plainRows, ingest.Options{HeaderRow: 1, Rate: 1}, []string{"a", "b", "c"}},
		{swap(plain, ",", "~"), ingest.Options{Separator: "~"}, []string{"t", "y", "u"}},
		{encode("t,Größe,µ\n"+plainRows, charmap.Windows1252), ingest.Options{}, []string{"t", "Größe", "µ"}},
		{"t,Größe,u\n0.5,1,\xff\n1.5,2,a\n", ingest.Options{}, []string{"t", "Größe", "u"}},
		{encode("Время,Сила,u\n"+plainRows, charmap.Windows1251), ingest.Options{Encoding: "cp1251"}, []string{"Время", "Сила", "u"}},
		{encode("時間,位置,u\n"+plainRows, japanese.ShiftJIS), ingest.Options{Encoding: "shift_jis"}, []string{"時間", "位置", "u"}},
	} {
		t.Run(strings.Join(c.want, ","), func(t *testing.T) { read(t, c.content, c.options).wantNames(t, c.want...) })
	}
}

func TestTypesAndUnits(t *testing.T) {
	r := read(t, "t,Velocity (m/s),xyz[0],armed,note\ns,,N,,\n0.5,1,2,TRUE,ok\n", ingest.Options{})
	want := "[{t number s true false } {Velocity (m/s) number m/s true false } {xyz[0] number N true false } {armed boolean  true true } {note text  false true }]"
	if got := fmt.Sprint(r.columns); got != want {
		t.Errorf("the columns are %s, want %s", got, want)
	}
}

// table writes one column y, with a clock of half seconds.
func table(cells ...string) string {
	var b strings.Builder
	b.WriteString("t;y\n")
	for i, text := range cells {
		fmt.Fprintf(&b, "%.1f;%s\n", float64(i)/2, text)
	}
	return b.String()
}

func TestSpelledValues(t *testing.T) {
	r := read(t, table("1", "", "NaN", "nan", "-nan(ind)", "NA", "#N/A", "#DIV/0!", "null", "None", "-", "inf", "-Infinity", "0x1F"), ingest.Options{})
	r.wantValues(t, "y", 1, nan, nan, nan, nan, nan, nan, nan, nan, nan, nan, math.Inf(1), math.Inf(-1), 31)
	r.wantWarnings(t)
	r = read(t, table("true", "False", "TRUE", "WAHR", "FALSCH", "VRAI", "FAUX", "ИСТИНА"), ingest.Options{})
	r.wantValues(t, "y", 1, 0, 1, 1, 0, 1, 0, 1)
	read(t, "y,t\n#N/A,0.5\n2,1.5\n", ingest.Options{}).wantValues(t, "y", nan, 2)
}

func TestDecimalMark(t *testing.T) {
	const either = "t_ms;y\n0;1,234\n1;2,500\n"
	wantRefusal(t, either, ingest.Options{}, unsettled, `"2,500"`, "csv: {decimal:")
	wantRefusal(t, swap(either, ",", "."), ingest.Options{}, unsettled, "csv: {decimal:")
	wantRefusal(t, plain, ingest.Options{Decimal: ","}, unsettled, "decimal mark")
	read(t, either, ingest.Options{Decimal: ","}).wantValues(t, "y", 1.234, 2.5)
	read(t, either, ingest.Options{Decimal: "."}).wantValues(t, "y", 1234, 2500)
	read(t, swap(either, ",", ".", ";", ","), ingest.Options{}).wantValues(t, "y", 1.234, 2.5)
	read(t, "t;y\n0,5;1.234\n1,5;2.500\n", ingest.Options{}).wantValues(t, "y", 1234, 2500)

	t.Run("first shown after the sample", func(t *testing.T) {
		var b strings.Builder
		for i := range 300 {
			fmt.Fprintf(&b, "%d\t0\n", i)
		}
		r := read(t, "t_ms\ty\n"+b.String()+"300\t1,5\n301\t1,234\n", ingest.Options{})
		r.wantValues(t, "y", append(make([]float64, 300), 1.5, nan)...)
		r.wantWarnings(t, "dropped_rows on line 303; check `csv: {decimal:")
	})
}

var damagedForms = []struct {
	name, content string
	y             []float64
	warning       string
}{
	{"junk cell", swap(plain, "-2.25", "ERR"), []float64{1.5, nan, 1234.5, 0.004}, `dropped_rows "ERR" in column "y" on line 3`},
	{"a truth value among measurements", swap(plain, "-2.25", "off"), []float64{1.5, nan, 1234.5, 0.004}, `dropped_rows "off"`},
	{"junk in the first row", swap(plain, "1.5", "1.5.5"), []float64{nan, -2.25, 1234.5, 0.004}, "dropped_rows line 2"},
	{"junk stamp", swap(plain, "0.5,", "0x.5,"), []float64{1.5, -2.25, 0.004}, `dropped_rows "0x.5" on line 4`},
	{"no stamp", swap(plain, "0.5,", ","), []float64{1.5, -2.25, 0.004}, "dropped_rows 1 row with no stamp"},
	{"short row", swap(plain, ",8\n", "\n"), []float64{1.5, 1234.5, 0.004}, "dropped_rows line 3"},
	{"long row", swap(plain, ",8\n", ",8,1\r\n"), []float64{1.5, 1234.5, 0.004}, "dropped_rows line 3"},
	{"stray quote", swap(plain, "-2.25", `"-2.25`), []float64{1.5, nan, 1234.5, 0.004}, "dropped_rows line 3"},
	{"footer", plain + "Total,1233.754,34\n", []float64{1.5, -2.25, 1234.5, 0.004}, `dropped_rows "Total" on line 6`},
	{"last line lacks fields", plain + "1,2.", []float64{1.5, -2.25, 1234.5, 0.004}, "truncated line 6"},
	{"last line lacks its last cell", plain + "1,2.5,", []float64{1.5, -2.25, 1234.5, 0.004}, "truncated line 6"},
	{"last cell is unparsable", plain + "1,2.5,1e-", []float64{1.5, -2.25, 1234.5, 0.004}, "truncated line 6"},
	{"last cell is short", strings.TrimSuffix(table("1.250", "2.250", "3.250", "4.250"), "50\n"), []float64{1.25, 2.25, 3.25}, "truncated line 5"},
}

func TestDamageIsDroppedAndNamed(t *testing.T) {
	for _, c := range damagedForms {
		t.Run(c.name, func(t *testing.T) {
			r := read(t, c.content, ingest.Options{})
			r.wantValues(t, "y", c.y...)
			r.wantWarnings(t, c.warning)
		})
	}
}

func TestJunkMattersOnlyInRequestedColumns(t *testing.T) {
	read(t, swap(plain, "-2.25", "ERR"), ingest.Options{}, "u").wantWarnings(t)
}

func TestDroppedRowKeepsItsPlaceAtAFixedRate(t *testing.T) {
	r := read(t, "y,u\n1,1\n2\n3,3\n4,4\n5,5\n", ingest.Options{Rate: 4})
	r.wantTimes(t, "y", 0, 0.25, 0.5, 0.75, 1)
	r.wantValues(t, "y", 1, nan, 3, 4, 5)
}

var refusedForms = []struct {
	name, content string
	kind          kind
	part          string
}{
	{"empty", "", ordinary, "empty"},
	{"blank", "\ufeff\n \n", ordinary, "empty"},
	{"header only", "t,y,u\n", ordinary, "no rows"},
	{"header and units only", "Time (s);Force\ns;N\n", ordinary, "no rows"},
	{"more fields than names", "t,y\n" + plainRows, ordinary, "line 2 has 3 fields"},
	{"bare decimal commas", swap(plain, ".", ","), ordinary, "decimal commas"},
	{"more names than fields", "t,Force (N, raw),u\n" + plainRows, ordinary, "quote names"},
	{"columns added later", plain + strings.Repeat(plainRows, 60) + strings.Repeat("1,2,3,4\n", 400), ordinary, "more fields"},
	{"columns reordered later", plain + "t,u,y\n1,11,2.5\n1.25,12,3.5\n", ordinary, "line 6"},
	{"each line quoted", `"` + strings.TrimSuffix(swap(plain, "\n", "\"\n\""), `"`), ordinary, "remove the quotes"},
	{"damaged gzip", gzipped(plain)[:len(gzipped(plain))-8] + "12345678", ordinary, "damaged"},
	{"PNG", "\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR\x00\x00\x00\x01", notALog, "binary"},
	{"executable", "\x7fELF\x02\x01\x01\x00\x00\x00\x00\x00\x00\x00\x00\x00\x02\x00>\x00", notALog, "binary"},
	{"cut workbook", "PK\x03\x04xl/workbook.xml", ordinary, "save the sheet as CSV"},
	{"JSON", "{\n \"a\": [\n  1,\n  2,\n  3\n ]\n}\n", notALog, "JSON"},
	{"HTML", "<!doctype html>\n<p>1,2</p>\n", notALog, "HTML"},
	{"YAML", "time: t\nparameters: [c, k]\nequations:\n  - der(v) = u - c*v\n", notALog, "YAML"},
	{"YAML of numbers", "mass: 1.5\nrate: 100\ngain: 3\n", notALog, "YAML"},
	{"prose", "Notes on the flights\n\nWe flew 3 times, and it was windy.\nBattery 2 is weak, so replace it.\n", notALog, "no table"},
	{"one line of prose", "not a log\n", notALog, "no table"},
	{"licence", "MIT License\n\nCopyright (c) 2023 A. Person\n\nPermission is granted, free of charge, to any\nperson, under section 2, 3 and\n4.\n", notALog, "not a log"},
	{"console output", "12:00:01 INFO started with 4 motors\n12:00:02 WARN battery low, 11.1 V\n12:00:03 INFO done\n", notALog, "not a log"},
	{"checksums", "d41d8cd98f00b204  a.ulg\n0cc175b9c0f1b6a8  b.ulg\n", notALog, "not a log"},
	{"parameters", "ACRO_RP_P,4.5\nACRO_YAW_P,4.5\nAHRS_GPS_GAIN,1\n", notALog, "not a log"},
	{"Markdown", "# Flights\n\nAll of May, 2024\n\n| day | wind |\n|---|---|\n| Monday | calm |\n\nAsk Kim.\n", notALog, "not a log"},
}

func TestRefusals(t *testing.T) {
	for _, c := range refusedForms {
		t.Run(c.name, func(t *testing.T) { wantRefusal(t, c.content, ingest.Options{}, c.kind, c.part) })
	}
}

func TestBadOptions(t *testing.T) {
	for part, options := range map[string]ingest.Options{
		"separator":  {Separator: "ab"},
		"decimal":    {Decimal: ";"},
		"encoding":   {Encoding: "klingon"},
		"date_order": {DateOrder: "ydm"},
		"header_row": {HeaderRow: 90},
		"unit":       {TimeUnit: "weeks"},
		"rate":       {Rate: -1},
		"keep one":   {Rate: 1, TimeColumn: "t"},
	} {
		t.Run(part, func(t *testing.T) { wantRefusal(t, plain, options, unsettled, part) })
	}
}
