package pipeline

import (
	"cmp"
	"errors"
	"slices"
	"testing"
)

func TestRelayKeepsOrderAndStopsAtAFailure(t *testing.T) {
	failure := errors.New("full")
	for _, depth := range []int{0, 1, 3, 9, 32} { // 0 is inline
		for count := range 70 {
			const failAt = 50
			var got, want []int
			negate := func(k *int) error { *k = -*k; return nil }
			r := newRelay(depth == 0, depth, negate, func(k *int) error {
				if got = append(got, -*k); -*k == failAt {
					return failure
				}
				return nil
			})
			var err error
			for k := range count {
				if k <= failAt {
					want = append(want, k)
				}
				if err = r.send(func(buffer *int) { *buffer = k }); err != nil {
					break
				}
			}
			if err = cmp.Or(err, r.close()); !slices.Equal(got, want) || (err == failure) != (count > failAt) {
				t.Fatalf("at depth %d, %d buffers arrive as %v, with the error %v", depth, count, got, err)
			}
		}
	}
}
