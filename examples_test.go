package apefit

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"apefit/internal/plant"
)

func TestExamplesFindTheTruthThatTheyState(t *testing.T) {
	t.Parallel()
	for name, share := range map[string]float64{"battery": 0.01, "heater": 0.02, "two-link-arm": 0.005} {
		spec := example(t, name)
		var truth []float64
		for _, word := range regexp.MustCompile(` [0-9]+(\.[0-9]+)?`).FindAllString(strings.Split(spec, "\n")[1], -1) {
			value, _ := strconv.ParseFloat(word[1:], 64) // the pattern is a number's
			truth = append(truth, value)
		}
		r := fitFiles(t, spec, Options{}, filepath.Join("examples", "logs", name+".csv"))
		if len(truth) != len(r.Parameters) {
			t.Fatalf("%s states %v for %d parameters", name, truth, len(r.Parameters))
		}
		expectGood(t, r, truth, share)
	}
}

// packed joins numbers, little-endian, and the bytes of strings.
func packed(values ...any) string {
	var data []byte
	for _, v := range values {
		if text, ok := v.(string); ok {
			v = []byte(text)
		}
		data, _ = binary.Append(data, binary.LittleEndian, v) // the callers' values have fixed sizes
	}
	return string(data)
}

func padded(text string, size int) string { return text + strings.Repeat("\x00", size-len(text)) }

// sweepLog is the DataFlash log of a simulated sweep in System ID mode, with the fields of Copter 4.
func sweepLog(sidAxis, axis int, run *plant.Log) string {
	var log strings.Builder
	message := func(kind uint8, values ...any) { log.WriteString(packed("\xa3\x95", kind, packed(values...))) }
	format := func(kind, size uint8, name, letters, labels string) {
		message(128, kind, 3+size, padded(name, 4), padded(letters, 16), padded(labels, 64))
	}
	format(1, 28, "PARM", "QNf", "TimeUS,Name,Value")
	format(2, 44, "SIDD", "Qfffffffff", "TimeUS,Time,Targ,F,Gx,Gy,Gz,Ax,Ay,Az")
	format(3, 44, "RATE", "Qfffffffff", "TimeUS,RDes,R,ROut,PDes,P,POut,YDes,Y,YOut")
	message(1, uint64(1e6), padded("SID_AXIS", 16), float32(sidAxis))
	for k, t := range run.Column("t") {
		var sidd, rate [9]float32
		sidd[3+axis], rate[3*axis+2] = float32(run.Column("rate")[k]*180/math.Pi), float32(run.Column("command")[k])
		stamp := uint64(math.Round((60 + t) * 1e6))
		message(2, stamp, sidd)
		message(3, stamp, rate)
	}
	return log.String()
}

func TestArduPilotSweepIsFittedOnTheAxisThatItsLogNames(t *testing.T) {
	t.Parallel()
	const gain, damping, trim, lag, late = 120, 1.5, -2, 0.04, 2 // late is in samples
	vehicle := plant.Plant{States: []string{"rate", "torque"}, Input: "command", Rates: func(dx, x []float64, u, _ float64) {
		dx[0], dx[1] = gain*x[1]-damping*x[0]+trim, (u-x[1])/lag
	}}
	for sidAxis, axis := range map[int]int{10: 0, 8: 1, 3: 2} {
		run := plant.Experiment{
			Plant: vehicle, Rate: 200, Duration: 12, Hold: true,
			Command:  func(t float64) float64 { return 0.05 * math.Sin(6*math.Exp(t/4)) },
			Feedback: func(x []float64) float64 { return -0.05 * x[0] },
		}.Run()
		run.Columns[1] = run.Columns[1][late:]
		run.Columns[0] = run.Columns[0][:len(run.Columns[1])]
		run.AddNoise(rand.New(rand.NewPCG(*seed, uint64(axis))), "rate", 0.003, 0)
		r := fitFiles(t, example(t, "ardupilot-sysid"), Options{}, saveText(t, "sweep.bin", sweepLog(sidAxis, axis, run)))
		expectGood(t, r, []float64{gain, damping, trim}, 0.02)
		expectNear(t, "the lag and the delay", []float64{estimateOf(t, r, "command.lag"), estimateOf(t, r, "command.delay")}, []float64{lag, late / 200.0}, 0.05)
	}
}

// jointBag is an MCAP file of sensor_msgs/JointState for one joint, whose velocity may be left empty.
func jointBag(run *plant.Log, withVelocity bool) string {
	const magic = "\x89MCAP0\r\n"
	const definition = "std_msgs/Header header\nstring[] name\nfloat64[] position\nfloat64[] velocity\nfloat64[] effort\n" +
		"====\nMSG: std_msgs/Header\nbuiltin_interfaces/Time stamp\nstring frame_id\n====\nMSG: builtin_interfaces/Time\nint32 sec\nuint32 nanosec\n"
	var bag strings.Builder
	sized := func(text string) string { return packed(uint32(len(text)), text) }
	record := func(op byte, values ...any) {
		content := packed(values...)
		bag.WriteString(packed(op, uint64(len(content)), content))
	}
	record(1, sized("ros2"), sized(""))
	record(3, uint16(1), sized("sensor_msgs/msg/JointState"), sized("ros2msg"), sized(definition))
	record(4, uint16(1), uint16(1), sized("/joint_states"), sized("cdr"), uint32(0))
	for k, t := range run.Column("t") {
		stamp := 1_700_000_000e9 + uint64(math.Round(t*1e9))
		body := packed(int32(stamp/1e9), uint32(stamp%1e9), sized("arm\x00"), uint32(1), sized("j_1\x00"))
		for _, name := range []string{"q", "v", "effort"} {
			if name == "v" && !withVelocity {
				body += packed(uint32(0))
				continue
			}
			body += packed(uint32(1))
			body += packed(padded("", len(body)%8), run.Column(name)[k]) // CDR aligns a float64 to 8 bytes
		}
		record(5, uint16(1), uint32(k), stamp, stamp, "\x00\x01\x00\x00", body)
	}
	record(0x0f, uint32(0))
	record(2, [20]byte{})
	return magic + bag.String() + magic
}

func TestROSJointWithAndWithoutItsVelocity(t *testing.T) {
	t.Parallel()
	const j, fv, fc, gs, gc = 0.4, 1.2, 0.6, 3, -1.5
	joint := plant.Plant{States: []string{"q", "v"}, Input: "effort", Rates: func(dx, x []float64, effort, _ float64) {
		dx[0], dx[1] = x[1], (effort-fv*x[1]-fc*math.Tanh(x[1]/0.002)-gs*math.Sin(x[0])-gc*math.Cos(x[0]))/j
	}}
	run, rng := plant.Experiment{
		Plant: joint, Rate: 100, Duration: 20, Substeps: 20, Command: plant.Tones(4, 0.11, 0.37, 0.9), Feedback: func(x []float64) float64 { return -4 * x[0] },
	}.Run(), rand.New(rand.NewPCG(*seed, 0))
	for i, name := range []string{"q", "v", "effort"} {
		run.AddNoise(rng, name, []float64{2e-5, 0.003, 0.03}[i], 0)
	}
	for _, withVelocity := range []bool{true, false} {
		t.Run(fmt.Sprint("velocity ", withVelocity), func(t *testing.T) {
			r := fitFiles(t, example(t, "ros2-joint"), Options{}, saveText(t, "joint.mcap", jointBag(run, withVelocity)))
			expectGood(t, r, []float64{j, fv, fc, gs, gc}, 0.03)
		})
	}
}

func TestKnotsThatDoNotSpanTheLogAreNamed(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	log.WriteString("t,x,square,ramp\n")
	rng := rand.New(rand.NewPCG(*seed, 0))
	for k := range 1000 {
		x := 2 + 2*math.Sin(2*math.Pi*float64(k)/250) // beyond 3 for a third of the time, with a mean of 2 + 3√3/π there
		fmt.Fprintf(&log, "%.2f,%g,%g,%g\n", float64(k)/100, x, x*x+0.01*rng.NormFloat64(), 1+min(x, 3)+0.01*rng.NormFloat64())
	}
	path := saveText(t, "table.csv", log.String())
	const spec = "parameters: [a, b, c]\nequations: %s = interp(x, [0, 1, 3], [a, b, c])"
	if got := warning(fitFiles(t, fmt.Sprintf(spec, "square"), Options{}, path), "beyond_knots"); !regexp.MustCompile(`^x .* 0 to 3, in 3[34]% .* 3\.6[56] `).MatchString(got) {
		t.Errorf("the warning is %q", got)
	}
	missed := fitFiles(t, "parameters: [a, b, c]\nequations: square = interp(x, [-3, -2, 1], [a, b, c])", Options{}, path)
	if cure := missed.Parameters[0].Cure; !strings.HasPrefix(cure, "first bring x within its knots") {
		t.Errorf("the cure is %q", cure)
	}
	expectGood(t, fitFiles(t, fmt.Sprintf(spec, "ramp"), Options{}, path), []float64{1, 2, 4}, 0.01)
}
