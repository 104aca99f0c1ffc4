package ingest_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"math"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pierrec/lz4/v4"

	"apefit/ingest"
	"apefit/internal/testenv"
)

const mcapMagic = "\x89MCAP0\r\n"

func sized(text string) []byte { return pack(uint32(len(text)), text) }

func mcapRecord(op byte, values ...any) []byte {
	content := pack(values...)
	return pack(op, uint64(len(content)), content)
}

func mcapOf(records ...[]byte) []byte {
	return pack(mcapMagic, mcapRecord(1, sized("ros2"), sized("")), slices.Concat(records...), mcapRecord(0x0f, uint32(0)), mcapRecord(2, [20]byte{}), mcapMagic)
}

const headerDefinition = "\n====\nMSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id\n"

func rosTopic(id uint16, name, definition string) []byte {
	return slices.Concat(mcapRecord(3, id, sized("rig/msg/M"), sized("ros2msg"), sized(definition+headerDefinition)), mcapRecord(4, id, id, sized(name), sized("cdr"), uint32(0)))
}

// cdr serialises numbers and strings, each aligned to its size.
func cdr(order binary.ByteOrder, values ...any) []byte {
	var data []byte
	for _, v := range values {
		text, isText := v.(string)
		if isText {
			v = uint32(len(text) + 1)
		}
		data = append(data, make([]byte, -len(data)&(binary.Size(v)-1))...)
		data, _ = binary.Append(data, order, v)
		if isText {
			data = append(data, text+"\x00"...)
		}
	}
	return pack("\x00", order == binary.LittleEndian, "\x00\x00", data)
}

func nanos(seconds float64) int64 { return int64(math.Round(seconds * 1e9)) }

// rosMessage is recorded so many seconds after 1 March 2024.
func rosMessage(id uint16, logged float64, values ...any) []byte {
	return mcapRecord(5, id, uint32(0), march2024*1e9+nanos(logged), uint64(0), cdr(binary.LittleEndian, values...))
}

// stamped is a message of stampedDefinition.
func stamped(id uint16, logged float64, stamp int64, x float64) []byte {
	return rosMessage(id, logged, int32(stamp/1e9), uint32(stamp%1e9), "base", x)
}

const stampedDefinition = "std_msgs/Header header\nfloat64 x"

func chunk(compression string, records []byte) []byte {
	data := records
	switch compression {
	case "zstd":
		data = []byte(zstandard(string(records)))
	case "lz4":
		var b bytes.Buffer
		w := lz4.NewWriter(&b)
		w.Apply(lz4.BlockSizeOption(lz4.Block64Kb))
		w.Write(records)
		w.Close()
		data = b.Bytes()
	}
	return mcapRecord(6, [16]byte{}, uint64(len(records)), crc32.ChecksumIEEE(records), sized(compression), uint64(len(data)), data)
}

var odomTopic = rosTopic(1, "/odom", stampedDefinition)

// odom returns messages from..to-1 at 4 Hz whose x is their number, each recorded a little late.
func odom(from, to int) (data []byte) {
	for i := from; i < to; i++ {
		data = append(data, stamped(1, float64(i)/4+0.001*float64(1+i%7), march2024*1e9+nanos(float64(i)/4), float64(i))...)
	}
	return data
}

func quarters(i float64) float64 { return i / 4 }

func TestMCAPContainers(t *testing.T) {
	for name, content := range map[string][]byte{
		"no chunks": mcapOf(odomTopic, odom(0, 10), mcapRecord(9, "an attachment"), mcapRecord(0x80, "private"), odom(10, 20)),
		"chunks":    mcapOf(chunk("", slices.Concat(odomTopic, odom(0, 5))), chunk("lz4", odom(5, 10)), mcapRecord(7, "an index"), chunk("zstd", odom(10, 15)), chunk("lz4", odom(15, 20))),
		"Zstandard": []byte(zstandard(string(mcapOf(odomTopic, odom(0, 20))))),
	} {
		t.Run(name, func(t *testing.T) {
			log := open(t, content, ingest.Options{})
			r := readFrom(t, log)
			r.wantNames(t, "/odom.header.stamp.sec", "/odom.header.stamp.nanosec", "/odom.header.frame_id", "/odom.x")
			r.wantValues(t, "/odom.x", ramp(20, identity)...)
			r.wantTimes(t, "/odom.x", ramp(20, quarters)...)
			r.wantWarnings(t)
			if started := log.Info().Started; r.Origin != march2024 || !started.Equal(time.Unix(march2024, 1e6)) {
				t.Errorf("the origin is %f and the start %v", r.Origin, started)
			}
		})
	}
}

var everyROSField = slices.Concat(
	rosTopic(1, "/m", "uint8 IDLE=0\nbool on\nfloat64[] v # volts\nint16 n 5\nstring<=9 mode \"a=b\"\nPoint[2] p\nEmpty e\nuint8[] image\nint64 last\n==\nMSG: rig/Point\nint8 i\nfloat32 f\n==\nMSG: rig/Empty"),
	rosMessage(1, 0, true, uint32(2), 1.5, 2.5, int16(-3), "run", int8(-1), float32(4), int8(2), float32(5), uint8(0), uint32(0), int64(-6)),
	mcapRecord(5, uint16(1), uint32(0), uint64(march2024*1e9+5e8), uint64(0), cdr(binary.BigEndian,
		slices.Concat([]any{false, uint32(0), int16(7), "", int8(0), float32(8), int8(0), float32(9), uint8(0), uint32(1025)}, slices.Repeat([]any{uint8(1)}, 1025), []any{int64(10)})...)))

func TestROSMessages(t *testing.T) {
	log := open(t, mcapOf(everyROSField), ingest.Options{})
	running := mustMatch(t, log, "/m.mode", "run")
	r := readFrom(t, log)
	r.wantNames(t, "/m.on", "/m.v[0]", "/m.v[1]", "/m.n", "/m.mode", "/m.p[0].i", "/m.p[0].f", "/m.p[1].i", "/m.p[1].f", "/m.image", "/m.last", running)
	for name, want := range map[string][]float64{"/m.on": {1, 0}, "/m.v[1]": {2.5, nan}, "/m.n": {-3, 7}, "/m.p[0].i": {-1, 0}, "/m.p[1].f": {5, 9}, "/m.last": {-6, 10}, running: {1, 0}} {
		r.wantValues(t, name, want...)
	}
	r.wantTimes(t, "/m.last", 0, 0.5)
	r.wantWarnings(t)
}

func TestMCAPCutAnywhere(t *testing.T) {
	for _, compression := range []string{"", "lz4", "zstd"} {
		first, second := mcapOf(chunk(compression, slices.Concat(odomTopic, odom(0, 10)))), chunk(compression, odom(10, 20))
		first = first[:len(first)-50] // without the end of the data, and the footer
		for cut := 0; cut <= len(second); cut += 1 + len(second)/20 {
			r := read(t, slices.Concat(first, second[:cut]), ingest.Options{}, "/odom.x")
			n := len(r.series["/odom.x"].values)
			r.wantValues(t, "/odom.x", ramp(max(n, 10), identity)...)
			r.wantWarnings(t, "truncated cut off")
			if compression == "" && cut > len(second)/2 && n < 14 {
				t.Errorf("%d of %d bytes of a plain chunk give %d messages", cut, len(second), n-10)
			}
		}
	}
}

func TestMCAPDamage(t *testing.T) {
	spoilt := chunk("", odom(5, 10))
	spoilt[len(spoilt)-1]++
	r := read(t, mcapOf(odomTopic, odom(0, 5), spoilt, chunk("zstd", odom(10, 12)), rosMessage(1, 3, int32(1)), rosMessage(9, 3), make([]byte, 100)), ingest.Options{})
	r.wantValues(t, "/odom.x", 0, 1, 2, 3, 4, 10, 11)
	r.wantWarnings(t, "truncated its last 150 bytes", "truncated 1 damaged chunk", "truncated 1 record", "dropped_rows 1 of the 8 messages of /odom")
}

func TestMCAPRefusals(t *testing.T) {
	none := ingest.Options{}
	wantRefusal(t, mcapOf(odomTopic), none, ordinary, "no messages")
	wantRefusal(t, mcapOf(odomTopic, chunk("brotli", odom(0, 2))), none, ordinary, `"brotli"`, "lz4 or zstd")
	wantRefusal(t, mcapOf(mcapRecord(4, uint16(1), uint16(0), sized("/pose"), sized("protobuf"), uint32(0)), odom(0, 2)), none, ordinary, "/pose", `"protobuf"`, "CSV")
	wantRefusal(t, mcapOf(rosTopic(1, "/a", "Lost x"), odom(0, 2)), none, ordinary, "lacks rig/Lost")
	wantRefusal(t, mcapOf(rosTopic(1, "/a", "M next"), odom(0, 2)), none, ordinary, "limit of 64")
	wantRefusal(t, mcapOf(rosTopic(1, "/a", "int8 x"), odom(0, 2)), none, ordinary, "do not fit their schema")
	wantRefusal(t, mcapOf(mcapRecord(6, [16]byte{}, uint64(256<<20+1), uint32(0), sized("zstd"), uint64(0))), none, ordinary, "limit of 268435456")
	wantRefusal(t, mcapOf(rosTopic(1, "/"+strings.Repeat("a", 512), "int8 x"), odom(0, 2)), none, ordinary, "limit of 512")
	wantRefusal(t, mcapOf(rosTopic(1, "/a", "int8 "+strings.Repeat("x", 512)), odom(0, 2)), none, ordinary, "limit of 512")
	wantRefusal(t, mcapOf(mcapRecord(6, [16]byte{}, int64(-1), uint32(0), sized("lz4"), uint64(9))), none, ordinary, "damaged")
	doubling := "T0 a\nT0 b"
	for i := range 40 {
		doubling += fmt.Sprintf("\nMSG: rig/T%d\nT%d a\nT%[2]d b", i, i+1)
	}
	wantRefusal(t, mcapOf(rosTopic(1, "/a", doubling+"\nMSG: rig/T40\nint8 x"), odom(0, 2)), none, ordinary, "limit of 262144")
}

// simulation runs at half speed. /odom is stamped on its clock, from 100 s; /cmd has no header; /wall is stamped on the recorder's.
// Each x is the simulation's time.
func simulation() []byte {
	records := slices.Concat(odomTopic, rosTopic(2, "/cmd", "float64 x"), rosTopic(3, "/wall", stampedDefinition), rosTopic(4, "/unset", stampedDefinition))
	for i := range 200 {
		logged := float64(i) / 4
		now := 100 + logged/2
		records = append(records, stamped(1, logged, nanos(now), now)...)
		if i%2 == 0 {
			records = slices.Concat(records, rosMessage(2, logged+0.125, now+0.0625), stamped(3, logged, march2024*1e9+nanos(logged), now), stamped(4, logged, 0, now))
		}
	}
	return mcapOf(records)
}

func TestMCAPNeverMixesEpochs(t *testing.T) {
	content := simulation()
	read(t, content, ingest.Options{}, "/odom.x").wantWarnings(t)
	for other, warning := range map[string]string{"/cmd.x": "/cmd is timed by when", "/unset.x": "/unset is timed by when", "/wall.x": "on different clocks"} {
		r := read(t, content, ingest.Options{}, other, "/odom.x")
		r.wantWarnings(t, "clock "+warning)
		for name, s := range r.series {
			if len(s.values) < 100 || !slices.EqualFunc(s.time, s.values, func(t, x float64) bool { return math.Abs(r.Origin+t-x) < 1e-6 }) {
				t.Errorf("beside %s, %s is %v at %v", other, name, s.values[:3], s.time[:3])
			}
		}
	}
	r := read(t, content, ingest.Options{}, "/cmd.x")
	r.wantTimes(t, "/cmd.x", ramp(100, func(i float64) float64 { return i/2 + 0.125 })...)
	r.wantWarnings(t, "clock run at 0.5 times that pace")
}

func TestMCAPStampsBesideTheLogTime(t *testing.T) {
	build := func(stamp func(i int) float64) []byte {
		records := slices.Concat(odomTopic, rosTopic(2, "/cmd", "float64 x"))
		for i := range 200 {
			records = slices.Concat(records, stamped(1, 1+float64(i)/4, march2024*1e9+nanos(1+stamp(i)), 0), rosMessage(2, 1+float64(i)/4, 0.0))
		}
		return mcapOf(records)
	}
	read(t, build(func(i int) float64 { return float64(i)/4 - 0.02 }), ingest.Options{}).wantWarnings(t)
	read(t, build(func(i int) float64 { return float64(i)/4 - 0.5 }), ingest.Options{}).wantWarnings(t, "clock lie 0.5 s from that")
	coarse := read(t, build(func(i int) float64 { return float64(i / 4) }), ingest.Options{})
	coarse.wantWarnings(t, "clock unset, repeated or out of order in 150 of 200")
	coarse.wantTimes(t, "/odom.x", ramp(200, quarters)...)
}

func TestTransformsAreInstances(t *testing.T) {
	records := rosTopic(1, "/tf", "T[] transforms\nMSG: rig/T\nstring child_frame_id\nfloat64 x")
	for i := range 40 {
		records = append(records, rosMessage(1, float64(i/2), uint32(1), []string{"base", "arm"}[i%2], float64(i%2))...)
	}
	log := open(t, mcapOf(records), ingest.Options{})
	if warnings := fmt.Sprint(readFrom(t, log, "/tf.transforms[0].x").Warnings); !strings.Contains(warnings, `child_frame_id") == "base"`) {
		t.Errorf("the warnings are %s", warnings)
	}
	if selected, err := log.Select(mustMatch(t, log, "/tf.transforms[0].child_frame_id", "arm"), 1); !selected || err != nil {
		t.Fatal(selected, err)
	}
	r := readFrom(t, log, "/tf.transforms[0].x")
	r.wantValues(t, "/tf.transforms[0].x", slices.Repeat([]float64{1}, 20)...)
	r.wantWarnings(t)
}

// The counts and stamps are those that the mcap package for Python gives.
func TestRealBag(t *testing.T) {
	const name = "/odom.twist.twist.angular.z"
	r := readFrom(t, openPath(t, testenv.Shared(t, "data/mcap/nav2_turtlebot.mcap"), ingest.Options{}), name)
	if times := r.series[name].time; len(times) != 2639 || times[0] != 928.8 || times[2638] != 1025.496 {
		t.Errorf("%d messages from %g s to %g s", len(times), times[0], times[len(times)-1])
	}
	r.wantWarnings(t)
}
