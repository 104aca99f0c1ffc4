package suggest

import (
	"slices"
	"testing"
)

func TestNearest(t *testing.T) {
	known := []string{"position", "velocity", "sensor_gyro.xyz[0]", "Voltage"}
	for name, want := range map[string][]string{
		"postion": {"position"}, "veloctiy": {"velocity"}, "gyro": {"sensor_gyro.xyz[0]"}, "VOLTAGE": {"Voltage"}, "qqqqqq": nil,
	} {
		if got := Nearest(name, known, 1); !slices.Equal(got, want) {
			t.Errorf("Nearest(%q) = %q, want %q", name, got, want)
		}
	}
}
