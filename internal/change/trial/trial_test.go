package main

import (
	"slices"
	"testing"
)

func TestPartOfTheTrial(t *testing.T) {
	chosen := []string{
		"a step of 7%: stage, steps, parameter 0 at 30 s",
		"a step of 30%: climb, closed loop, parameter 0 at 30 s",
		"a step of 30%: drive, closed loop, parameter 1 at 7.5 s",
		"a step of 30%: wheel, closed loop, parameter 0 at 30 s",
		"a step of 7%: heater, tones, parameter 2 at 30 s",
		"a step of 30%: valve, tones, parameter 2 at 7.5 s",
		"a step of 7%: heater, closed loop, parameter 0 at 52.5 s",
		"a step of 7%: valve, steps, parameter 2 at 52.5 s",
		"a step of 7%: drive, steps, parameter 2 at 52.5 s",
		"a step of 30%: spring, steps, parameter 3 at 7.5 s",
		"a drift of 20%: heater, tones, parameter 0",
		"steady, right model: drive, ramp and step, coloured noise",
		"steady, rough model: pendulum, sweep, trim",
	}
	all := runs()
	for _, name := range chosen {
		i := slices.IndexFunc(all, func(r run) bool { return r.String() == name })
		if i < 0 {
			t.Fatalf("the trial lacks %s", name)
		}
		result, err := all[i].fit(1, t.TempDir())
		if err != nil {
			t.Fatal(err)
		}
		if all[i].outcome(result) != exact || all[i].factor != 0 && len(result.Warnings) != 1 {
			t.Errorf("%s gives %+v and %v", name, result.Changes, result.Warnings)
		}
	}
}
