package ingest_test

import (
	"slices"
	"testing"
	"time"

	"apefit/ingest"
	"apefit/internal/testenv"
)

var motorDefinition = slices.Concat(record('F', "motor:uint64_t timestamp;float u;"), subscribe(1, "motor"))

func motor(micros, u int) []byte { return record('D', uint16(1), uint64(micros), float32(u)) }

func TestOneTopicSteppingBackStaysBesideTheOthers(t *testing.T) {
	for _, stepAt := range []int{50, 300} {
		content := ulog(gyroDefinition, motorDefinition)
		var want []float64
		for i := range 600 {
			stamp := 1e6 + 4000*i
			if i >= stepAt {
				stamp -= 20 * 4000
			}
			if i < stepAt || i >= stepAt+20 {
				want = append(want, float64(i))
			}
			content = slices.Concat(content, gyro(i, i+1), motor(stamp, i))
		}
		r := read(t, content, ingest.Options{}, "gyro.x", "motor.u")
		r.wantValues(t, "gyro.x", ramp(600, identity)...)
		r.wantValues(t, "motor.u", want...)
		r.wantWarnings(t, "clock motor: dropped 20 rows (of 600)")
		if slices.Max(r.series["motor.u"].runs) != 0 {
			t.Error("the topic has a run that the other lacks")
		}
	}
}

func TestARebootBeginsARunInEveryTopic(t *testing.T) {
	late := slices.Concat(record('F', "late:uint64_t timestamp;float z;"), subscribe(2, "late"))
	content := ulog(gyroDefinition, motorDefinition, late)
	for boot := range 3 {
		for i := range 100 {
			content = append(content, gyro(i, i+1)...)
			if i%25 == 0 {
				content = append(content, motor(1e6+4000*i, boot)...)
			}
			if boot == 2 {
				content = append(content, record('D', uint16(2), uint64(1e6+4000*i), float32(boot))...)
			}
		}
	}
	r := read(t, content, ingest.Options{})
	r.wantWarnings(t, "clock restarts 2 times, first from 1.396 s to 1 s")
	for name, count := range map[string]int{"motor.u": 12, "late.z": 100} {
		s := r.series[name]
		if len(s.values) != count || !slices.EqualFunc(s.runs, s.values, func(run int, boot float64) bool { return float64(run) == boot }) {
			t.Errorf("%s has the runs %v for the boots %v", name, s.runs, s.values)
		}
	}
}

func TestFirstInstanceHasAnAlias(t *testing.T) {
	r := read(t, nestedULog, ingest.Options{}, "esc[0].raw[0]", "esc[1].raw[0]")
	r.wantValues(t, "esc[0].raw[0]", -1)
	r.wantValues(t, "esc[1].raw[0]", -3)
	imus := interleavedIMUs("C", 3)
	read(t, imus, ingest.Options{}, "IMU[0].GyrX").wantValues(t, "IMU[0].GyrX", read(t, imus, ingest.Options{}).series["IMU.GyrX"].values...)
}

func wantStored(t *testing.T, log *ingest.Log, want ...ingest.Value) {
	t.Helper()
	if got, err := log.Values(); err != nil || !slices.Equal(got, want) {
		t.Errorf("the values are %v (%v), want %v", got, err, want)
	}
}

func keyed(kind byte, key string, value any) []byte { return record(kind, uint8(len(key)), key, value) }

func TestULogParametersAndInfo(t *testing.T) {
	log := open(t, ulog(keyed('P', "float HOVER", float32(0.5)), keyed('P', "int32_t MODE", int32(-3)), keyed('P', "float BAD", float32(nan)),
		keyed('I', "char[3] sys_name", "PX4"), keyed('I', "char[5] ver_hw", "FMUV5"), keyed('I', "uint32_t ver_sw_release", uint32(0x010e02ff)),
		record('F', "gps:uint64_t timestamp;uint64_t time_utc_usec;"), subscribe(1, "gps"),
		record('D', uint16(1), uint64(1e6), uint64(0)), record('D', uint16(1), uint64(5e6), uint64(march2024*1e6+5e6)),
		keyed('P', "int32_t MODE", int32(4)), keyed('P', "float HOVER", float32(0.5))), ingest.Options{})
	wantStored(t, log, ingest.Value{Name: "HOVER", Value: 0.5}, ingest.Value{Name: "MODE", Value: -3, Changes: true})
	if got, want := log.Info(), (ingest.Info{Started: time.Unix(march2024, 0).UTC(), Vehicle: "FMUV5", Firmware: "PX4 v1.14.2"}); got != want {
		t.Errorf("the info is %v, want %v", got, want)
	}
}

func TestDataFlashParametersAndInfo(t *testing.T) {
	// GPS week 2303 began on 25 February 2024, 18 s ahead of UTC.
	log := open(t, slices.Concat(format(1, 28, "PARM", "QNf", "TimeUS,Name,Value"), format(2, 72, "MSG", "QZ", "TimeUS,Message"), format(3, 15, "GPS", "QBIH", "TimeUS,Status,GMS,GWk"),
		message(1, uint64(1e6), fixed("MOT_THST_HOVER", 16), float32(0.25)),
		message(2, uint64(2e6), fixed("ArduCopter V4.6.0 (b2a3f5c1)", 64)), message(2, uint64(3e6), fixed("CubeOrange 0033003A 3530510D 38383637", 64)),
		message(3, uint64(3e6), uint8(1), uint32(7), uint16(1900)), message(3, uint64(4e6), uint8(3), uint32((5*86400+18+3)*1000), uint16(2303))), ingest.Options{})
	wantStored(t, log, ingest.Value{Name: "MOT_THST_HOVER", Value: 0.25})
	want := ingest.Info{Started: time.Unix(march2024, 0).UTC(), Vehicle: "CubeOrange 0033003A 3530510D 38383637", Firmware: "ArduCopter V4.6.0 (b2a3f5c1)"}
	if got := log.Info(); got != want {
		t.Errorf("the info is %v, want %v", got, want)
	}
}

func TestBatchSamplesAreCounts(t *testing.T) {
	content := slices.Concat(unitFormats, format(1, 72, "ISBD", "Qa", "TimeUS,x"), message(201, uint64(1), int8('o'), fixed("m/s/s", 64)),
		message(200, uint64(1), uint8(1), fixed("so", 16), fixed("F-", 16)), message(1, uint64(2), [32]int16{}))
	columns := open(t, content, ingest.Options{}).Columns()
	if c := columns[slices.IndexFunc(columns, func(c ingest.Column) bool { return c.Name == "ISBD.x[3]" })]; c.Unit != "counts" {
		t.Errorf("the unit is %q", c.Unit)
	}
}

func TestRealFlightsDoNotRestart(t *testing.T) {
	for name, column := range map[string]string{"px4/battery_brownout.ulg": "sensor_combined.timestamp", "px4/sample.ulg": "sensor_combined.timestamp", "ardupilot/log171.bin": "IMU.GyrZ"} {
		if runs := readFrom(t, openPath(t, testenv.Shared(t, "data/"+name), ingest.Options{}), column).series[column].runs; slices.Max(runs) != 0 {
			t.Errorf("%s has %d restarts", name, slices.Max(runs))
		}
	}
}
