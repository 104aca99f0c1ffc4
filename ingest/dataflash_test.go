package ingest_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"apefit/ingest"
)

func fixed(text string, size int) string { return text + strings.Repeat("\x00", size-len(text)) }

func message(kind uint8, values ...any) []byte { return pack("\xa3\x95", kind, pack(values...)) }

func format(kind uint8, bodySize int, name, letters, labels string) []byte {
	return message(128, kind, uint8(3+bodySize), fixed(name, 4), fixed(letters, 16), fixed(labels, 64))
}

var (
	selfDescription = format(128, 86, "FMT", "BBnNZ", "Type,Length,Name,Format,Columns")
	rateFormat      = format(1, 16, "RATE", "Qff", "TimeUS,R,Unused")
	unitFormats     = slices.Concat(format(200, 41, "FMTU", "QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
		format(201, 73, "UNIT", "QbZ", "TimeUS,Id,Label"), format(202, 17, "MULT", "Qbd", "TimeUS,Id,Mult"))
)

const rateLength = 19

// rates returns records from..to-1 at 250 Hz, starting at 1 s, whose R is their number.
func rates(from, to int) (data []byte) {
	for i := from; i < to; i++ {
		data = append(data, message(1, uint64(1e6+4000*i), float32(i), float32(nan))...)
	}
	return data
}

var everyLetter = slices.Concat(
	format(1, 49, "INT", "QbBhHiIqMfdgn", "TimeUS,b,B,h,H,i,I,q,M,f,d,g,n"),
	format(2, 88, "SCAL", "QcCeELa", "TimeUS,c,C,e,E,L,a"),
	message(1, uint64(1e6), int8(-1), uint8(255), int16(-2), uint16(65535), int32(-3), uint32(4e9), int64(-4), uint8(5), float32(1.5), 2.5, uint16(0xc100), "text"),
	message(2, uint64(2e6), int16(-123), uint16(65535), int32(-456), uint32(789), int32(-353632621), [32]int16{31: -7}),
)

func TestDataFlashFormatCharacters(t *testing.T) {
	r := read(t, everyLetter, ingest.Options{})
	for name, want := range map[string]float64{
		"INT.b": -1, "INT.B": 255, "INT.h": -2, "INT.H": 65535, "INT.i": -3, "INT.I": 4e9, "INT.q": -4, "INT.M": 5, "INT.f": 1.5, "INT.d": 2.5, "INT.g": -2.5,
		"SCAL.c": -1.23, "SCAL.C": 655.35, "SCAL.e": -4.56, "SCAL.E": 7.89, "SCAL.L": -35.3632621, "SCAL.a[31]": -7,
	} {
		r.wantValues(t, name, want)
	}
	r.wantWarnings(t)
}

func TestDataFlashHarmlessForms(t *testing.T) {
	for name, content := range map[string][]byte{
		"self-description first":  slices.Concat(selfDescription, rateFormat, rates(0, 20)),
		"self-description later":  slices.Concat(rateFormat, rates(0, 10), selfDescription, rates(10, 20)),
		"format repeated":         slices.Concat(rateFormat, rates(0, 10), rateFormat, rates(10, 20)),
		"unknown format letter":   slices.Concat(rateFormat, rates(0, 10), format(9, 3, "NEW", "?", "X"), message(9, "abc"), rates(10, 20)),
		"compressed with gzip":    []byte(gzipped(string(slices.Concat(rateFormat, rates(0, 20))))),
		"a message with no clock": slices.Concat(rateFormat, format(9, 1, "EV", "B", "Id"), message(9, uint8(10)), rates(0, 20)),
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantValues(t, "RATE.R", ramp(20, identity)...)
			r.wantWarnings(t) // NaN in RATE.Unused costs no row
		})
	}
}

func interleavedIMUs(instanceLabel string, unitsAfter int) []byte {
	content := slices.Concat(unitFormats, format(1, 15, "IMU", "QBfc", "TimeUS,"+instanceLabel+",GyrX,T"))
	for i := range 6 {
		if i == unitsAfter {
			content = append(content, message(200, uint64(1), uint8(1), fixed("s#EO", 16), fixed("F-XB", 16))...)
		}
		content = append(content, message(1, uint64(1e6+1e6*(i/2)), uint8(i%2), float32(i), int16(2150))...)
	}
	return slices.Concat(content, message(201, uint64(1), "E", fixed("rad/s", 64)), message(201, uint64(2), "O", fixed("degC", 64)), message(202, uint64(1), "X", 1e-3))
}

func TestDataFlashInterleavedInstances(t *testing.T) {
	for name, content := range map[string][]byte{
		"FMTU first": interleavedIMUs("C", 0), "FMTU late": interleavedIMUs("C", 3), "no FMTU": interleavedIMUs("I", -1),
	} {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantValues(t, "IMU.GyrX", 0, 2, 4)
			r.wantValues(t, "IMU[1].GyrX", 1, 3, 5)
			r.wantTimes(t, "IMU[1].GyrX", 1, 2, 3)
			r.wantWarnings(t)
		})
	}
}

func TestDataFlashMultiplierIsShownAndNotApplied(t *testing.T) {
	r := read(t, interleavedIMUs("I", 0), ingest.Options{})
	r.wantValues(t, "IMU.T", 21.5, 21.5, 21.5)
	for _, want := range []string{"{IMU.GyrX float32 0.001 rad/s true false IMU[0].GyrX}", "{IMU.T int16 degC true false IMU[0].T}"} {
		if !strings.Contains(fmt.Sprint(r.columns), want) {
			t.Errorf("%v is not among %v", want, r.columns)
		}
	}
}

var oldDataFlash = slices.Concat(
	format(1, 8, "IMU2", "If", "TimeMS,GyrX"), format(2, 11, "GPS", "BIHI", "Status,TimeMS,Week,T"),
	message(1, uint32(84500), float32(1)), message(2, uint8(3), uint32(471000000), uint16(1800), uint32(84250)),
)

func TestDataFlashOldClocks(t *testing.T) {
	r := read(t, oldDataFlash, ingest.Options{})
	r.wantTimes(t, "IMU2.GyrX", 84.5)
	r.wantTimes(t, "GPS.Status", 84.25)
}

func TestDataFlashDamage(t *testing.T) {
	start := slices.Concat(selfDescription, rateFormat, rates(0, 20))
	cases := map[string][]byte{
		"cut inside an FMT":   slices.Concat(start, rates(20, 40), unitFormats[:40]),
		"cut inside a record": slices.Concat(start, rates(20, 40)[:20*rateLength-3]),
		"junk at the start":   slices.Concat(make([]byte, 100), start, rates(20, 40)),
		"junk at the end":     slices.Concat(start, rates(20, 40), []byte("\xff\xa3\x00\xa3\x95\x07junk")),
		"a run of zeros":      slices.Concat(start[:len(start)-6], make([]byte, 1<<20), rates(20, 40)),
		"an undefined type":   slices.Concat(start, message(77, "abc"), rates(20, 40)),
	}
	for from := range rateLength {
		data := rates(20, 40)
		cases[fmt.Sprint("bytes missing at ", from)] = slices.Concat(start, data[:from], data[from+5:])
	}
	for name, content := range cases {
		t.Run(name, func(t *testing.T) {
			r := read(t, content, ingest.Options{})
			r.wantOnlyTrueRows(t, "RATE.R", 37)
			r.wantWarnings(t, "truncated byte")
		})
	}
	wantRefusal(t, selfDescription[:50], ingest.Options{}, ordinary, "no data")
}
