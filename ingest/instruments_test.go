package ingest_test

import (
	"fmt"
	"strings"
	"testing"

	"apefit/ingest"
)

// measured writes 40 rows at 4 Hz through a format whose arguments are the time, a signal and the row's number.
func measured(header, format string) string {
	return lines(header, 40, func(i int) string {
		row, _, _ := strings.Cut(fmt.Sprintf(format, float64(i)/4, 1.5*float64(i), i), "%!(EXTRA")
		return row
	})
}

func labVIEW(columns, headings string) string {
	return "LabVIEW Measurement\t\nWriter_Version\t2\nMulti_Headings\t" + headings + "\nX_Columns\t" + columns + "\nDate\t2024/05/01\nTime\t10:00:00.5\n***End_of_Header***\t\n" + labVIEWSegment
}

const labVIEWSegment = "\t\nChannels\t2\t\t\nSamples\t40\t40\t\nDate\t2024/05/01\t2024/05/01\t\nTime\t10:00:00.5\t10:00:00.5\t\nX_Dimension\tTime\tTime\t\n" +
	"X0\t0.0E+0\t0.0E+0\t\nDelta_X\t0.250000\t0.250000\t\n***End_of_Header***\t\t\t\nX_Value\ty\tu\tComment"

// beside puts texts before or after the first rows that follow the given number of lines.
func beside(content string, skip int, format string, texts ...string) string {
	rows := strings.Split(content, "\n")
	for i, text := range texts {
		rows[skip+i] = fmt.Sprintf(format, strings.TrimPrefix(rows[skip+i], ","), text)
	}
	return strings.Join(rows, "\n")
}

var instrumentForms = []struct {
	name, content, signal string
	options               ingest.Options
	warning               string
}{
	{name: "channels by number over units", content: measured("x-axis,1,2\nsecond,Volt,Volt", "%+E,%+E,%d"), signal: "1"},
	{name: "four header rows", content: measured(`"TOA5","rig","CR1000","7"`+"\n"+`"TIMESTAMP","y","RECORD"`+"\n"+`"TS","furlongs","RN"`+"\n"+`"","Smp",""`, "%.2f,%g,%d"), signal: "y",
		options: ingest.Options{TimeUnit: "s"}},
	{name: "types and statistics under the names", content: measured("when,y,n\ns,m,-\nfloat,float,float\n,Avg,Avg", "%g,%g,%d"), signal: "y"},
	{name: "statistics under the units", content: measured("x,y,n\ns,furlong,counts\nSmp,Avg,Max", "%g,%g,%d"), signal: "y"},
	{name: "labelled notes under the names", content: measured("Trace,y,n\nSize,40,40\nUnit,V,V\nOffset,0,0", ",%[2]g,%[3]d"), signal: "y", options: ingest.Options{Rate: 4, HeaderRow: 1}},
	{name: "short names over long ones", content: measured("t,y,n\nTime,Position,Count\ns,m,-", "%g,%g,%d"), signal: "y"},
	{name: "long names under short ones", content: measured("t,y,n\nTime,Position,Count\ns,m,-", "%g,%g,%d"), signal: "Position"},
	{name: "sources over placeholders", content: measured("Record Length,Analog:40,\nSource,CH1,CH2\nSecond,Value,Value", "%g,%g,%d"), signal: "CH1"},
	{name: "a time among the settings", content: measured("Date,2024-03-01,\nTime,10:00:00,\nTest (s),y,n", "%g,%g,%d"), signal: "y"},
	{name: "settings with labels in an empty column", content: measured("Gain,1,2,3\nOffset,0,0,0\nRange,5,5,5\n,x (s),y,n", ",%g,%g,%d"), signal: "y"},
	{name: "LabVIEW", content: measured(labVIEW("One", "No"), "%f\t%f\t%d"), signal: "y"},
	{name: "LabVIEW with its header's row", content: measured(labVIEW("One", "No"), "%f\t%f\t%d"), signal: "y", options: ingest.Options{HeaderRow: 17, TimeColumn: "X_Value"}},
	{name: "LabVIEW with decimal commas", content: swap(measured(labVIEW("One", "No"), "%f\t%f\t%d"), ".", ","), signal: "y"},
	{name: "LabVIEW with a comment", content: swap(measured(labVIEW("One", "No"), "%f\t%f\t%d"), "\t7\n", "\t7\tvalve open\n"), signal: "y"},
	{name: "LabVIEW with no X column", content: measured(labVIEW("No", "No"), "\t%[2]f\t%[3]d"), signal: "y"},
	{name: "LabVIEW in segments", content: swap(measured(labVIEW("One", "Yes"), "%f\t%f\t%d"), "\t7\n", "\t7\n"+labVIEWSegment+"\n"), signal: "y"},
	{name: "an empty last column", content: measured("t,y,flag", "%g,%g"), signal: "y", options: ingest.Options{HeaderRow: 1}},
	{name: "Rigol", content: measured("X,CH1,CH2,Start,Increment,\nSequence,Volt,Volt,0.0e+00,2.5e-01", "%[3]d,%[2]e,1,"), signal: "CH1"},
	{name: "Rigol with an empty row", content: swap(measured("X,CH1,Start,Increment,\nSequence,Volt,0,0.25", "%[3]d,%[2]e,"), "\n7,", "\n,,\n7,"), signal: "CH1"},
	{name: "Rigol by its counter", content: measured("X,CH1,Start,Increment,\nSequence,Volt,0.0e+00,2.5e-01", "%[3]d,%[2]e,"), signal: "CH1", options: ingest.Options{TimeColumn: "X"}},
	{name: "Rigol with no counter", content: measured("CH1V,CH2V,t0 =0.0e+00, tInc = 2.5e-01,", "%[2]e,1,,"), signal: "CH1V"},
	{name: "settings beside the header", content: measured("t,y,,Gain,5", "%g,%g"), signal: "y"},
	{name: "settings right of the first rows", content: beside(measured("t,y", "%g,%g"), 1, "%s,,%s", "Gain,5", "Rig,B"), signal: "y"},
	{name: "settings left of the first rows", content: beside(measured("", ",,,%g,%g,"), 1, "%[2]s%[1]s", "Record Length,40", "Sample Interval,0.25", "Source,CH1", "Units,V"), signal: "column5",
		options: ingest.Options{TimeColumn: "column4"}},
	{name: "a cut row of a terminal", content: measured("=~=~= PuTTY log 2024.01.01 10:00:00 =~=~=\n5,V, 1,A", "%.2f,s, %g,V, %d,A"), signal: "column3", warning: "dropped_rows line 2"},
	{name: "a row cut at a unit", content: measured("V, 1,A", "%.2f,s, %g,V, %d,A"), signal: "column3", warning: "dropped_rows line 1"},
	{name: "a cut row between blanks", content: measured("5 V 1 A", "%.2f s %g V %d A"), signal: "column3", warning: "dropped_rows line 1"},
	{name: "a cut row of bare numbers", content: measured("5,1", "%.2f,%g,%d"), signal: "column2", options: ingest.Options{TimeColumn: "column1"}, warning: "dropped_rows line 1"},
}

func TestInstruments(t *testing.T) {
	for _, c := range instrumentForms {
		t.Run(c.name, func(t *testing.T) {
			r := read(t, c.content, c.options, c.signal)
			r.wantTimes(t, c.signal, ramp(40, func(i float64) float64 { return i / 4 })...)
			r.wantValues(t, c.signal, ramp(40, func(i float64) float64 { return 1.5 * i })...)
			if c.warning == "" {
				r.wantWarnings(t)
			} else {
				r.wantWarnings(t, c.warning)
			}
		})
	}
}

func TestOscilloscopeStartsBeforeItsTrigger(t *testing.T) {
	read(t, measured("X,CH1,Start,Increment,\nSequence,Volt,-1e+00,5e-01", "%[3]d,%[2]e,"), ingest.Options{}).
		wantTimes(t, "CH1", ramp(40, func(i float64) float64 { return i/2 - 1 })...)
}

func TestANameCutInTwoIsNotTakenForAnEmptyColumn(t *testing.T) {
	wantRefusal(t, "t,Force (N, raw),u\n"+plainRows, ingest.Options{HeaderRow: 1}, ordinary, "quote names")
	wantRefusal(t, "t,y,u,flag\n"+plainRows, ingest.Options{}, ordinary, "`csv: {header_row: 1}`")
}
