package model

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/unicode"
)

const fullSpec = `# µ-strain rig
time: {column: timestamp, unit: us}
csv: {separator: "\t", header_row: 2}
constants: {g: 9.81, tau: auto, half: 1/2}
signals:
  y: position
  v: col("Velocity (m/s)")
  u: {expr: pwm / 65536, hold: true, delay: 0.02, lag: tau}
parameters: {c: {initial: 5, unit: 1/s}, k: {}, k3: }
equations:
  - der(v) = u - c*v - k*y - k3*y^3
derived: {wn: sqrt(k), zeta: c / (2*wn)}
where: armed > 0 and time < 120
estimator: {mode: paper, kappa: 1e-2, k0: 100, l0: 1, ell0: 1, gamma_max: 1000, m_max: 1000,
            gain: {gbe: [100, 100, 1000], rae: 10000, cho: 10000}}
excitation: {alpha: 1e-3}
`

func mustParse(t testing.TB, text string) *Spec {
	t.Helper()
	s, err := Parse("spec.yaml", []byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return s
}

func TestEveryKeyIsRead(t *testing.T) {
	s := mustParse(t, fullSpec)
	got := fmt.Sprintf("%v %q %v %v %v %v %v %v", s.Time, s.CSV.Separator, s.Parameters, s.Estimator, s.Alpha, s.Autos(), s.Timings([]float64{0.07}), s.Derived()[1].Value([]float64{2, 25, 0}, nil))
	want := `{timestamp us 0} "\t" [{c 1/s 5} {k  0} {k3  0}] {paper 0.01 100 1 1 1000 1000 0 map[] [] map[cho:[10000 10000 10000] gbe:[100 100 1000] rae:[10000 10000 10000]] false false} 0.001 [{tau lag 0 0}] map[u:{0.02 0.07}] 0.2`
	if got != want {
		t.Errorf("got  %s\nwant %s", got, want)
	}
	resolved := s.Resolved([]float64{0.07})
	if again := mustParse(t, resolved); again.Resolved(nil) != resolved || len(again.Autos()) > 0 || again.Timings(nil)["u"].Lag != 0.07 || again.CSV != s.CSV {
		t.Errorf("the resolved spec does not read back:\n%s", resolved)
	}
}

func TestSpecAsEditorsSaveIt(t *testing.T) {
	encode := func(text string, err error) string {
		if err != nil {
			t.Fatal(err)
		}
		return text
	}
	windows := strings.ReplaceAll(fullSpec, "\n", "\r\n")
	for name, text := range map[string]string{
		"BOM": "\ufeff" + fullSpec, "CRLF": windows, "CR": strings.ReplaceAll(fullSpec, "\n", "\r"), "no final newline": strings.TrimSpace(fullSpec),
		"UTF-16LE":        encode(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(windows)),
		"UTF-16BE, bare":  encode(unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewEncoder().String(windows)),
		"Windows-1252":    encode(charmap.Windows1252.NewEncoder().String(windows)),
		"tabs":            strings.ReplaceAll(fullSpec, "\n  ", "\n\t"),
		"one tab":         strings.Replace(fullSpec, "\n  ", "\n\t", 1),
		"no-break spaces": strings.ReplaceAll(fullSpec, " ", "\u00a0"),
		"trailing spaces": strings.ReplaceAll(fullSpec, "\n", " \t\n\n"),
		"document marks":  "%YAML 1.2\n---\n" + fullSpec + "...\n",
	} {
		if s, err := Parse("spec.yaml", []byte(text)); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if s.Resolved(nil) != mustParse(t, fullSpec).Resolved(nil) {
			t.Errorf("%s reads as\n%s", name, s.Resolved(nil))
		}
	}
}

func TestSplit(t *testing.T) {
	for equation, want := range map[string]string{
		"der(v) = u - a*v - b*y^3":                   "1: der(v) - u = [-v -y^3]",
		"a*der(der(q)) + b*sign(der(q)) = tau":       "2: tau = [der(der(q)) sign(der(q))]",
		"der(a*v) + (u - v)*b/2 = 3*(w + a)":         "1: 3*w = [der(v) - 3 (u - v)/2]",
		"az = if(w > 0, a*w, b) - 1":                 "0: az + 1 = [if(w > 0, w, 0) if(w > 0, 0, 1)]",
		"der(speed) = force + a*der(y)*abs(der(y))":  "2: der(speed) = [der(y)*abs(der(y)) u]",
		"0 = der(v) + a*(v + y) - b*(u - y) - u + 0": "1: der(v) - u = [-(v + y) u - y]",
	} {
		e := mustParse(t, "parameters: [a, b]\nsignals: {speed: der(y), force: b*u}\nequations:\n- "+equation).Equations()[0]
		if got := fmt.Sprintf("%d: %s = %s", e.Order, e.Known, e.Terms); got != want {
			t.Errorf("%s\n got %s\nwant %s", equation, got, want)
		}
	}
}

func TestFaultsNameTheLineTheCauseAndTheCure(t *testing.T) {
	const head = "parameters: [a, b]\nequations:\n- der(v) = a*u + b*v\n"
	for _, c := range []struct {
		text string
		line int
		says string
	}{
		{"parameters: [a, b]\nequations:\n- der(v) = a*b u", 3, "operator is missing before \"u\"; write * to multiply, or col(\"…\") for a column with spaces in its name\n    der(v) = a*b u\n                 ^"},
		{head + "states: [x]", 4, "under signals if it is algebraic"},
		{head + "- x = 2*v\nstates: [x]", 5, "x has no differential equation"},
		{head + "- der(x) = v\nstates: {x: {initial: v}}", 5, "leave it out to have it fitted"},
		{head + "- der(x) = v\nstates: [x]\nwhere: x > 0", 6, "hidden state x"},
		{head + "- der(x) = v\nstates: [x]\nestimator:\n  objective: equation", 7, "line 4 has the hidden state x"},
		{head + "- der(der(der(v))) = u\nestimator: {objective: equation}", 5, "line 4 has a derivative beyond the second"},
		{head + "- y = a*b*u\nestimator: {mode: paper}", 5, "line 4 is not linear in the parameters"},
		{head + "estimator: {objective: best}", 4, "one of auto, equation, output"},
		{"equations: y = a*u\nparameters:\n  a: {min: 1, initial: 0}", 3, "initial of a is 0, below its min of 1"},
		{"equations: y = a*u\nparameters:\n  a: {max: 1, initial: 2}", 3, "above its max of 1"},
		{"equations: y = a*u\nparameters:\n  a: {min: 2, max: 1}", 3, "swap them"},
		{"equations: y = a*u\nparameters:\n  a: {min: 1, max: 1}", 3, "move it to constants"},
		{"equations: y = a*u\nparameters:\n  a: {prior: {mean: 1}}", 3, "needs both"},
		{"equations: y = a*u\nparameters:\n  a: {per: segment}", 3, "one of log"},
		{"equations: y = u\nsignals: {u: {lag: a}}\nparameters:\n  a: {min: -1}", 4, "must not go below 0"},
		{"parameters: [a, b]\nequations:\n- a*y = b*u", 3, "only their ratios"},
		{"parameters: [a, b]\nequations:\n- y = a*u", 1, "b is unused"},
		{"parameters: [a, a]\nequations:\n- y = a*u", 1, "already a parameter"},
		{"parameters: [a]\nequations:\n- " + strings.Repeat("der(", 9) + "y))))))))) = a*u", 3, "limit of 8"},
		{"parameters: [a]\nequations:\n- a*u", 3, "two sides"},
		{"parameters: [a]", 0, "no equations"},
		{"t,y\n0,1\n", 0, "the spec comes first"},
		{head + "estimater: {}", 4, "did you mean estimator?"},
		{head + "estimator: {kapa: 1}", 4, "did you mean kappa?"},
		{head + "estimator: {kappa: -1}", 4, "positive"},
		{head + "estimator: {k0: 10, gamma_max: 1}", 4, "must not exceed"},
		{head + "signals:\n  p: q\n  q: r\n  r: p", 7, "cycle: p → q → r → p"},
		{head + "constants: {g: 9,81}", 4, "decimals with a point"},
		{head + "constants: {g: 9.81 m}", 4, "operator is missing"},
		{head + "constants: {tau: auto}", 4, "no equation uses it"},
		{head + "signals: {u: {lag: -1}}", 4, "negative"},
		{head + "signals: {u: gyro[0]}", 4, "put quotes"},
		{head + "derived: {r: a/bb}", 4, "the parameter b"},
		{head + "where: v > a", 4, "cannot use a parameter"},
		{head + "where: 35-65", 4, "the same on every row"},
		{head + "signals:\n  u:\n  delay: 0.05", 6, "indent it"},
		{head + "signals: {U: {expr: pwm, lag: 0.5}}", 4, "write the two alike"},
		{head + "signals: {u: {lag: 20ms}}", 4, "in seconds"},
		{head + "signals: {u: {lag: [0, 1]}}", 4, "{auto: [least, most]}"},
		{"parameters: [a]\nequations:\n  -der(v) = a*u", 3, "needs a space"},
		{head + "time: t\ntime: s", 5, "keep one of the two"},
	} {
		var fault *Error
		if _, err := Parse("spec.yaml", []byte(c.text)); !errors.As(err, &fault) || fault.Line != c.line || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%q:\n got %v\nwant line %d and %q", c.text, err, c.line, c.says)
		}
	}
}

func TestColumnNames(t *testing.T) {
	bind := func(name string, columns ...string) (string, error) {
		p, err := mustParse(t, "parameters: [a]\nequations: "+name+" = a").Compile(columns)
		if err != nil {
			return "", err
		}
		return p.Inputs()[0].Column, nil
	}
	for want, columns := range map[string][]string{
		"speed": {"Speed", "speed"}, "SPEED ": {"SPEED ", "speeds"}, "Speed (m/s)": {"Speed (m/s)", "speed[0]"}, "speed[km/h]": {"speed[km/h]"},
	} {
		if got, err := bind("speed", columns...); got != want {
			t.Errorf("among %q, got %q and %v", columns, got, err)
		}
	}
	for says, columns := range map[string][]string{
		"ambiguous": {"Speed (m/s)", "Speed (km/h)"}, `col("speed#1")`: {"speed#1", "speed#2"}, `the nearest: "sped"`: {"time", "sped"}, "no column": {"speed[1]"},
	} {
		if _, err := bind("speed", columns...); err == nil || !strings.Contains(err.Error(), says) {
			t.Errorf("among %q, got %v", columns, err)
		}
	}
}
