package ingest_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"apefit/ingest"
)

func mustMatch(t *testing.T, log *ingest.Log, column, text string) string {
	t.Helper()
	name, err := log.Match(column, text)
	if err != nil {
		t.Fatal(err)
	}
	return name
}

func TestMatch(t *testing.T) {
	texts := required("state", schema.StringLogicalType{}, []parquet.ByteArray{[]byte("idle"), []byte(` go, "now" `), {}, []byte("Idle")})
	for name, content := range map[string]string{
		"CSV":     "t,state,y\n0.5,idle,1\n1.5,\" go, \"\"now\"\" \",2\n2.5,,3\n3.5,Idle,4\n",
		"Parquet": string(parquetOf(required("t", nil, []float64{0.5, 1.5, 2.5, 3.5}), texts, required("y", nil, []float64{1, 2, 3, 4}))),
	} {
		t.Run(name, func(t *testing.T) {
			log := open(t, content, ingest.Options{})
			idle, going, never := mustMatch(t, log, "state", " idle"), mustMatch(t, log, "state", `go, "now"`), mustMatch(t, log, "state", "stop")
			r := readFrom(t, log, idle, "y", going, never)
			r.wantValues(t, idle, 1, 0, nan, 0)
			r.wantValues(t, going, 0, 1, nan, 0)
			r.wantValues(t, "y", 1, 2, 3, 4)
			r.wantTimes(t, going, 0.5, 1.5, 2.5, 3.5)
			if want := []ingest.Unmatched{{Column: "state", Text: "stop", Holds: []string{"idle", `go, "now"`, "Idle"}}}; !reflect.DeepEqual(r.Unmatched, want) {
				t.Errorf("unmatched are %v, want %v", r.Unmatched, want)
			}
			if again := mustMatch(t, log, "state", "idle"); again != idle {
				t.Errorf("the same match is called %q and %q", idle, again)
			}
			if _, err := log.Match("y", "1"); err == nil || !strings.Contains(err.Error(), "not text") {
				t.Errorf("comparing numbers with text gives %v", err)
			}
		})
	}
}

func TestMatchOfAColumnThatIsNumericToo(t *testing.T) {
	log := open(t, "t,relay\n0.5,on\n1.5,off\n", ingest.Options{})
	off := mustMatch(t, log, "relay", "off")
	r := readFrom(t, log, "relay", off)
	r.wantValues(t, "relay", 1, 0)
	r.wantValues(t, off, 0, 1)
}

func TestMatchInAFlightLog(t *testing.T) {
	log := open(t, nestedULog, ingest.Options{})
	first, second := mustMatch(t, log, "esc.label", "left"), mustMatch(t, log, "esc[1].label", "left")
	r := readFrom(t, log, second, "esc.on", first)
	r.wantValues(t, first, 1)
	r.wantValues(t, second, 0)
	r.wantTimes(t, second, 3)
}

func TestUnmatchedShowsTheFirstFewTexts(t *testing.T) {
	log := open(t, lines("t,note", 50_000, func(i int) string { return fmt.Sprintf("%d.5,note %d", i, i) }), ingest.Options{})
	u := readFrom(t, log, mustMatch(t, log, "note", "none")).Unmatched
	if len(u) != 1 || len(u[0].Holds) != 8 || u[0].Holds[7] != "note 7" || !u[0].More {
		t.Errorf("unmatched are %v", u)
	}
}

func TestSelectKeepsOneInstance(t *testing.T) {
	// Row i is of instance in(i) and holds 10 × that.
	for name, c := range map[string]struct {
		in    func(i int) int
		stamp func(i int) int
		rows  int
	}{
		"equal stamps":    {func(i int) int { return i % 2 }, func(i int) int { return i / 2 * 20 }, 300},
		"offset stamps":   {func(i int) int { return i % 2 }, func(i int) int { return i/2*20 + i%2 }, 300},
		"three":           {func(i int) int { return i % 3 }, func(i int) int { return i / 3 * 20 }, 200},
		"one is slower":   {func(i int) int { return i % 10 / 9 }, func(i int) int { return i }, 60},
		"in either order": {func(i int) int { return (i + i/2) % 2 }, func(i int) int { return i / 2 * 20 }, 300},
	} {
		t.Run(name, func(t *testing.T) {
			content := lines("t_ms,I,name,y", 600, func(i int) string { return fmt.Sprintf("%d,%d,imu%[2]d,%d", c.stamp(i), c.in(i), 10*c.in(i)) })
			warnings := fmt.Sprint(read(t, content, ingest.Options{}, "y").Warnings)
			if !strings.Contains(warnings, "`where: col(\"I\") == 0`") {
				t.Errorf("reading all instances as one gives the warnings %s", warnings)
			}
			for _, byText := range []bool{false, true} {
				log, column := open(t, content, ingest.Options{}), "I"
				if byText {
					column = mustMatch(t, log, "name", "imu1")
				}
				if selected, err := log.Select(column, 1); !selected || err != nil {
					t.Fatalf("Select(%q) gives %v, %v", column, selected, err)
				}
				r := readFrom(t, log, "y")
				r.wantValues(t, "y", ramp(c.rows, func(float64) float64 { return 10 })...)
				r.wantWarnings(t)
			}
		})
	}
}

func TestSelectLeavesASignalAlone(t *testing.T) {
	log := open(t, lines("t_ms,mode,I,y", 600, func(i int) string { return fmt.Sprintf("%d,%d,%d,%[1]d", i, i/100%2, i*i/7%5/3) }), ingest.Options{})
	for _, column := range []string{"mode", "I", "y"} {
		if selected, err := log.Select(column, 1); selected || err != nil {
			t.Errorf("Select(%q) gives %v, %v", column, selected, err)
		}
	}
	r := readFrom(t, log, "y")
	r.wantValues(t, "y", ramp(600, identity)...)
	r.wantWarnings(t)
}

func TestSelectLeavesWhatIsLoggedOnChangeAlone(t *testing.T) {
	sparse := lines("t_ms,enabled,y", 100, func(i int) string {
		if i%10 == 0 {
			return fmt.Sprintf("%d,%d,", i, i/10%2)
		}
		return fmt.Sprintf("%d,,1", i)
	})
	robot := wpilogOf(startEntry(2, "enabled", "boolean"))
	for i := range 10 {
		robot = append(robot, datum(2, 1e6*(1+i), i%2 == 1)...)
	}
	for _, content := range []string{sparse, string(robot)} {
		if selected, err := open(t, content, ingest.Options{}).Select("enabled", 1); selected || err != nil {
			t.Errorf("Select gives %v, %v", selected, err)
		}
	}
}
