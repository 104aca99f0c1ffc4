package ingest_test

import (
	"fmt"
	"math"
	"testing"
	"time"

	"apefit/ingest"
)

func TestUnixTimeIsToldByItsSize(t *testing.T) {
	for _, stamps := range [][]string{
		{"1700000000000", "1700000000020"}, {"1700000000000000", "1700000000020000"}, {"1700000000000000000", "1700000000020000000"}, {"1.7e12", "1700000000020.0"},
	} {
		content := clockTable("%time", stamps...)
		log := open(t, content, ingest.Options{})
		r := readFrom(t, log, "y")
		r.wantTimes(t, "y", 0, 0.02)
		r.wantWarnings(t)
		if started := log.Info().Started; !started.Equal(time.Unix(1.7e9, 0)) {
			t.Errorf("the log started at %v", started)
		}
		r = read(t, content, ingest.Options{TimeUnit: "s"}, "y")
		r.wantTimes(t, "y", 0, 0.02)
		r.wantWarnings(t, "clock years; it was read as Unix time")
	}
}

func TestTimeSincePowerOnIsNotTakenForUnixTime(t *testing.T) {
	nanos := clockTable("time", "1700000000000", "1700020000000") // 28 minutes, at 50 Hz
	wantRefusal(t, nanos, ingest.Options{}, unsettled, "unit: UNIT", "2e+07 units apart")
	read(t, nanos, ingest.Options{TimeUnit: "ns"}).wantWarnings(t)
	read(t, clockTable("time", "1700000000000", "1700000010000"), ingest.Options{}).wantWarnings(t, "clock with rows 10 s apart")
	read(t, clockTable("time", "638000000000000000", "638000000000200000"), ingest.Options{TimeUnit: "ms"}).wantWarnings(t, "clock a wrong unit scales every result")
}

func TestTheFinerClockIsChosen(t *testing.T) {
	date := func(seconds float64) string {
		return time.Unix(march2024+int64(seconds), 0).UTC().Format(time.DateTime)
	}
	for _, step := range []float64{0.001953125, 0.25, 1.25} {
		for header, row := range map[string]func(t float64) string{
			"Test (Sec),DPt Time":                 func(t float64) string { return fmt.Sprint(t, ",", date(t)) },
			"Timestamp,Step (Sec),Test (Sec)":     func(t float64) string { return fmt.Sprint(date(t), ",", t, ",", t) },
			"Date_Time,Test_Time(s),Step_Time(s)": func(t float64) string { return fmt.Sprint(date(t), ",", t, ",", math.Mod(t, 1000)) },
			"Time,elapsed":                        func(t float64) string { return fmt.Sprint(date(t)[11:], ",", t) },
			"Date,Runtime (s)":                    func(t float64) string { return fmt.Sprint(date(t)[:16], ",", t) },
		} {
			t.Run(fmt.Sprint(header, step), func(t *testing.T) {
				r := read(t, lines(header+",y", 300, func(i int) string { return row(step*float64(i)) + ",1" }), ingest.Options{}, "y")
				r.wantTimes(t, "y", ramp(300, func(i float64) float64 { return step * i })...)
				r.wantWarnings(t)
			})
		}
	}
	jittered := lines("t_s,gps_time,y", 20, func(i int) string { return fmt.Sprint(i, ",", float64(i)+0.01*float64(i%3), ",1") })
	read(t, jittered, ingest.Options{}).wantTimes(t, "y", ramp(20, identity)...)
	unrelated := lines("time,heater_time (s),y", 20, func(i int) string { return fmt.Sprint(date(float64(i)), ",", 0.25*float64(i), ",1") })
	read(t, unrelated, ingest.Options{}).wantTimes(t, "y", ramp(20, identity)...)
}

func TestEachSignalHasItsOwnClock(t *testing.T) {
	const leading, trailing, grouped = "0.5,1,0.75,4\n1.5,2,1,5\n2.5,3,,\n", "1,0.5,4,0.75\n2,1.5,5,1\n3,2.5,,\n", "0.5,0.75,1,4\n1.5,1,2,5\n2.5,,3,\n"
	for _, c := range []struct{ header, rows, clock string }{
		{"Time,y,Time,u", leading, ""},
		{"Time,y,Time,u", leading, "Time#2"},
		{"Time,y,Time.1,u", leading, ""},
		{"X_Value,y,X_Value,u", leading, "X_Value#1"},
		{"t1,y,t2,u", leading, "t1"},
		{"Time - Plot 0,y,Time - Plot 1,u", leading, ""},
		{"y_time,y,u_time,u", leading, ""},
		{"y,t,u,t", trailing, ""},
		{"time_y,time_u,y,u", grouped, ""},
	} {
		t.Run(c.header+" "+c.clock, func(t *testing.T) {
			r := read(t, c.header+"\n"+c.rows, ingest.Options{TimeColumn: c.clock}, "u", "y")
			r.wantTimes(t, "y", 0.5, 1.5, 2.5)
			r.wantTimes(t, "u", 0.75, 1)
			r.wantValues(t, "u", 4, 5)
			r.wantWarnings(t)
		})
	}
	const doubtful = "time,y,logger_time,u\n0.5,1,0.75,4\n1.5,2,1.75,5\n"
	read(t, doubtful, ingest.Options{}, "y", "u").wantWarnings(t, `clock "logger_time" stands nearer`)
	read(t, doubtful, ingest.Options{}, "y").wantWarnings(t)
	ramps := read(t, "0.5,1,0.75,4\n1.5,2,3.75,5\n", ingest.Options{TimeColumn: "column1"}, "column4")
	ramps.wantTimes(t, "column4", 0.5, 1.5)
	ramps.wantWarnings(t)
	read(t, "X1,Y1,X2,Y2\n0.5,7,0.75,4\n1.5,2,1.75,5\n", ingest.Options{TimeColumn: "X1"}, "Y2").wantWarnings(t, `clock "X2" stands nearer`)
	heated := read(t, "t,u,T1,y\n0.5,1,0.75,4\n1.5,2,1.75,5\n", ingest.Options{})
	heated.wantTimes(t, "y", 0.5, 1.5)
	heated.wantWarnings(t)
}
