package chain

import (
	"cmp"
	"errors"
	"slices"
	"testing"
)

func TestChainKeepsOrderAndStopsAtAFailure(t *testing.T) {
	failure := errors.New("full")
	for _, depth := range []int{0, 1, 3, 9, 32} { // 0 is inline
		for count := range 70 {
			const failAt = 50
			var got, want []int
			negate := func(k *int) error { *k = -*k; return nil }
			c := New(depth > 0, depth, negate, func(k *int) error {
				got = append(got, -*k)
				if -*k == failAt {
					return failure
				}
				return nil
			})
			var err error
			for k := range count {
				if k <= failAt {
					want = append(want, k)
				}
				if err = c.Send(func(buffer *int) { *buffer = k }); err != nil {
					break
				}
			}
			err = cmp.Or(err, c.Close())
			if !slices.Equal(got, want) || (err == failure) != (count > failAt) {
				t.Fatalf("at depth %d, %d buffers arrive as %v, with the error %v", depth, count, got, err)
			}
		}
	}
}
