package pipeline

import (
	"errors"
	"slices"
	"testing"
)

func TestRelayKeepsOrderAndStopsAtAFailure(t *testing.T) {
	failure := errors.New("full")
	for _, depth := range []int{1, 3, 9, 32} {
		for count := range 70 {
			const failAt = 50
			var got, want []int
			r := newRelay(false, depth, func(k *int) error {
				if got = append(got, *k); *k == failAt {
					return failure
				}
				return nil
			})
			for k := range count {
				if k <= failAt {
					want = append(want, k)
				}
				if r.send(func(buffer *int) { *buffer = k }) != nil {
					break
				}
			}
			if err := r.close(); !slices.Equal(got, want) || (err == failure) != (count > failAt) {
				t.Fatalf("at depth %d, %d buffers arrive as %v, with the error %v", depth, count, got, err)
			}
		}
	}
}
