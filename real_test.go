package apefit

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"apefit/internal/testenv"
	"apefit/output"
)

func fitPublic(t *testing.T, spec, log string) *output.Result {
	t.Helper()
	r := fitFiles(t, spec, Options{}, testenv.Shared(t, "data/"+log))
	t.Log(describe(r), "\n  R²", *r.Equations[0].R2, r.Constants)
	return r
}

func example(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(filepath.Join(testenv.Root(), "examples", name+".yaml"))
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

func TestEMPS(t *testing.T) {
	// The published model, without the diagnosis: that finds the axis's friction to differ with the direction.
	const spec = "parameters: [M, Fv, Fc, offset]\nequations: M*der(der(qm)) + Fv*der(qm) + Fc*sign(der(qm)) + offset = 35.15065188*vir"
	r := fitFiles(t, spec, Options{NoDiagnosis: true}, testenv.Shared(t, "data/emps/emps.csv"))
	expectGood(t, r, []float64{95.1089, 203.5034, 20.3935}, 0.015)
	expectNear(t, "the offset", estimates(r)[3:], []float64{-3.1648}, 0.03)
}

func TestPendulum(t *testing.T) {
	r := fitPublic(t, "parameters: [a, b]\nequations: der(der(theta)) = a*sin(theta) - b*der(theta)\nwhere: time <= 36.667", "pendulum/single_pendulum.csv")
	expectNear(t, "a", estimates(r), []float64{64.22}, 0.01)
	if b := estimates(r)[1]; !(b > 0.05 && b < 0.075) || r.Verdict != output.Sufficient {
		t.Errorf("b = %g, want 0.05 to 0.075", b)
	}
}

func TestCrazyflieThrust(t *testing.T) {
	spec := strings.NewReplacer("9.81", "9.18", "# where", "where").Replace(example(t, "crazyflie-thrust")) // the authors' scale
	r := fitPublic(t, spec, "crazyflie/log10.csv")
	if lag := r.Signals["w1"].Lag; !(lag > 0.06 && lag < 0.085) || lag != r.Constants["tau"] {
		t.Errorf("the lag is %g s, want 0.06 to 0.085", lag)
	}
	k := estimates(r)
	for _, w := range []float64{0.5, 0.6, 0.7, 0.8} {
		expectNear(t, "the thrust", []float64{k[0] + k[1]*w + k[2]*w*w}, []float64{0.021266 - 0.011175*w + 0.120130*w*w}, 0.02)
	}
}

func TestCrazyflieInertia(t *testing.T) {
	for _, lag := range []string{"0.072", "auto"} {
		r := fitPublic(t, strings.NewReplacer("# where", "where", "0.072", lag).Replace(example(t, "crazyflie-inertia")), "crazyflie/log15.csv")
		expectNear(t, "the inertia with the lag "+lag, estimates(r), []float64{1.03e-5, 1.11e-5}, 0.06)
	}
}

func TestPX4Hover(t *testing.T) {
	plain := "parameters: [kT]\nequations: sensor_combined.accelerometer_m_s2[2] = kT*vehicle_thrust_setpoint.xyz[2]\nwhere: 167 < time < 228"
	for _, spec := range []string{plain, example(t, "px4-thrust")} {
		r := fitPublic(t, spec, "px4/battery_brownout.ulg")
		expectNear(t, "the hover thrust", []float64{9.80665 / estimates(r)[0]}, []float64{0.524}, 0.03)
	}
}

func TestFRCSysIdGivesTheTeamsGains(t *testing.T) {
	r := fitPublic(t, example(t, "frc-sysid"), "wpilog/tankdrive.wpilog")
	for i, want := range []struct{ gain, share float64 }{{0.103, 0.2}, {2.679, 0.02}, {0.409, 0.15}} {
		expectNear(t, r.Parameters[i].Name, estimates(r)[i:], []float64{want.gain}, want.share)
	}
	if r.Verdict != output.Sufficient {
		t.Errorf("the four tests give %s", describe(r))
	}
}

// Most of these logs hold no flight, so that `where` may keep nothing. It can only say so once every name is found.
func TestFlightExamplesFindTheirColumnsInEveryFirmware(t *testing.T) {
	for maker, logs := range map[string][]string{
		"px4":       {"sample.ulg", "sample_appended_multiple.ulg", "sample_log_small.ulg"},
		"ardupilot": {"backend_log_80k.bin", "copter47_sitl.bin"}, // Copter 3.3 flies in TestArduPilotCrash
	} {
		for _, log := range logs {
			for _, name := range []string{maker + "-thrust", maker + "-rates"} {
				spec := strings.Replace(example(t, name), "{auto: [0, 0.3]}}", "0.05}", 1) // saves the search
				_, err := Check(t.Context(), parse(t, spec), []string{testenv.Shared(t, "data/"+maker+"/"+log)}, Options{})
				if err != nil && !strings.Contains(err.Error(), "where keeps none") {
					t.Errorf("%s on %s: %v", name, log, err)
				}
			}
		}
	}
}

func TestStoredValuesReachTheResult(t *testing.T) {
	spec := strings.Replace(example(t, "px4-thrust"), "derived:", "derived:\n  setting: param(\"MPC_THR_HOVER\")*kT/kT\n  mass: either(param(\"MASS\"), 1.5)*kT/kT", 1)
	r := fitPublic(t, spec, "px4/battery_brownout.ulg")
	expectNear(t, "the stored value and the fallback", []float64{estimateOf(t, r, "setting"), estimateOf(t, r, "mass")}, []float64{0.58, 1.5}, 1e-6)
}

func TestPX4RollInOrdinaryFlightIsNotTrusted(t *testing.T) {
	const roll = "parameters: [b, d]\nequations: der(sensor_combined.gyro_rad[0]) = b*vehicle_torque_setpoint.xyz[0] + d\nwhere: "
	for log, times := range map[string]string{"battery_brownout": "167 < time < 228", "gps_interference": "280 < time < 335"} {
		for _, spec := range []string{roll + times, example(t, "px4-rates")} {
			r := fitPublic(t, spec, "px4/"+log+".ulg")
			if r.Verdict == output.Sufficient && warning(r, "poor_fit")+warning(r, "inconsistent") == "" {
				t.Errorf("%s passes without a doubt", log)
			}
		}
	}
}

func TestArduPilotCrash(t *testing.T) {
	const yaw = "parameters: [b, d]\nequations: der(IMU.GyrZ) = b*(RCOU.Ch1 + RCOU.Ch2 - RCOU.Ch3 - RCOU.Ch4)/1000 + d\nwhere: time > 87"
	flight := estimates(fitPublic(t, yaw+" and time < 236", "ardupilot/log171.bin"))[:1]
	expectNear(t, "the yaw gain", flight, []float64{5.87}, 0.35)
	for _, spec := range []string{yaw, example(t, "ardupilot-rates")} {
		r := fitPublic(t, spec, "ardupilot/log171.bin")
		expectNear(t, "the yaw gain with the crash", estimates(r), flight, 0.2)
		expectWarning(t, r, "outliers")
		if !slices.ContainsFunc(r.Excitation.Outliers, func(s output.Span) bool { return s.Start < 239.5 && s.End > 239 }) {
			t.Errorf("the crash at 239.2 s is not among %v", r.Excitation.Outliers)
		}
	}
	if r := fitPublic(t, example(t, "ardupilot-thrust"), "ardupilot/log171.bin"); !r.Derived[0].Identified || *r.Derived[0].Estimate < 0.3 || *r.Derived[0].Estimate > 0.7 {
		t.Errorf("no plausible hover command: %+v", r.Derived[0])
	}
}
