package cell

import (
	"math"
	"math/big"
	"math/rand/v2"
	"strconv"
	"testing"
)

func TestScanRoundsAsStrconvDoes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	scanned := 0
	check := func(text string) {
		want, _ := strconv.ParseFloat(text, 64)
		for _, tail := range []string{"", ",12345678"} {
			got, end, ok := Scan([]byte(text+tail), 0, '.')
			if ok && (math.Float64bits(got) != math.Float64bits(want) || end != len(text)) {
				t.Fatalf("%s gives %v and ends at %d, want %v", text, got, end, want)
			} else if ok {
				scanned++
			}
		}
	}
	const trials = 50_000
	for range trials {
		v := rng.NormFloat64() * math.Pow10(rng.IntN(20)-10)
		check(strconv.FormatFloat(v, "efg"[rng.IntN(3)], rng.IntN(23)-1, 64))
		// Halfway between two float64s, and beside that, a second rounding would show.
		tie := new(big.Float).SetMantExp(new(big.Float).SetUint64(1<<53|rng.Uint64N(1<<53)|1), -rng.IntN(4))
		check(tie.Text('f', 3))
		check(tie.Text('f', rng.IntN(3)))
	}
	if scanned < 4*trials {
		t.Errorf("only %d numbers took the fast path", scanned)
	}
}

func TestNumberRefusesWhatIsNotOne(t *testing.T) {
	for _, text := range []string{
		"", "-", ".", "e5", "1e", "1e+", "1.2.3", "1,23", "1,2345", "0,123", "1234,567", "1,234,5", "1.234,567", "1 2", "--1", "1-2", "-1-", "(-1)",
		"1_000", "12%", "1e999", "0x", "0x1p3", "2024-03-01", "12:30", "1.5m", "1\xc0",
	} {
		if v, ok := Number([]byte(text), '.', true, 0); ok {
			t.Errorf("%q is read as %g", text, v)
		}
	}
}

func TestTimeRefusesWhatIsNotOne(t *testing.T) {
	for _, text := range []string{"2024-02-30", "2024-13-01", "12:60:00", "12:00:61", "1.2.3", "2024-03-01T", "2024-03-01 12:00:00+25", "12:00:00 CET", "3 dayz", "12:00:00:5"} {
		if v, form := Time([]byte(text), "dmy", 0); form != NoTime {
			t.Errorf("%q is read as %g", text, v)
		}
	}
}
