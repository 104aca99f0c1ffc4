package excite

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/kernel"
)

// The history keeps recent samples whole, and older ones summed into blocks. The start of a window that reaches back
// into the blocks is that of a block.
const (
	rawValues  = 1 << 19
	blockBytes = 4 << 20
)

// gram is ∫ΦᵀΦ dt over some duration. Only its lower triangle is kept.
type gram struct {
	sums     []float64
	duration float64
}

func newGram(n int) gram { return gram{sums: make([]float64, n*n)} }

func (g *gram) add(other *gram) {
	floats.Add(g.sums, other.sums)
	g.duration += other.duration
}

type block struct {
	gram
	start float64
	steps int
}

// history holds what has come since the last window's end.
type history struct {
	n       int
	t, step []float64
	entries [][]float64 // of Φ; nil for those that are always 0
	first   int         // the earliest sample that a window may start at
	blocks  []block     // before first

	terms                                            []kernel.Term
	energy, along, weights, weighted, levels, excess []float64
}

// extend appends samples and returns the index of the first.
func (h *history) extend(t, step []float64, phi [][]float64) int {
	if h.entries == nil && len(t) > 0 { // a sample before the first, so that every step has two ends
		h.entries, h.t, h.step = make([][]float64, len(phi)), []float64{t[0] - step[0]}, []float64{0}
		for i, column := range phi {
			if column != nil {
				h.entries[i] = []float64{column[0]}
			}
		}
	}
	fresh := len(h.t)
	h.t, h.step = append(h.t, t...), append(h.step, step...)
	for i := range h.entries {
		h.entries[i] = append(h.entries[i], phi[i]...)
	}
	return fresh
}

// project returns ‖Φv‖² at the samples from one up to another.
func (h *history) project(v []float64, from, to int) []float64 {
	h.energy, h.along = kernel.Resize(h.energy, to-from), kernel.Resize(h.along, to-from)
	clear(h.energy)
	for row := range slices.Chunk(h.entries, h.n) {
		h.terms = h.terms[:0]
		for i, column := range row {
			if column != nil {
				h.terms = append(h.terms, kernel.Times(v[i], column[from:]))
			}
		}
		if len(h.terms) > 0 {
			kernel.Mix(h.along, h.terms...)
			kernel.Mul(h.along, h.along, h.along)
			kernel.Mix(h.energy, kernel.Times(1, h.energy), kernel.Times(1, h.along))
		}
	}
	return h.energy
}

// increments returns ∫(‖Φv‖² − noise) dt over the steps that end at the samples from one up to another.
func (h *history) increments(v []float64, noise float64, from, to int) []float64 {
	energy, steps := h.project(v, from-1, to), h.step[from:to]
	out := h.along[:len(steps)]
	kernel.Mix(out, kernel.Times(0.5, energy), kernel.Times(0.5, energy[1:]))
	kernel.Mul(out, out, steps)
	kernel.Mix(out, kernel.Times(1, out), kernel.Times(-noise, steps))
	return out
}

// integrate adds the integral from one sample to another.
func (h *history) integrate(g *gram, from, to int) {
	const piece = 1024 // stays in the cache
	for ; from < to; from += piece {
		steps := h.step[from+1 : min(from+piece, to)+1]
		h.weights, h.weighted = kernel.Resize(h.weights, len(steps)+1), kernel.Resize(h.weighted, len(steps)+1)
		kernel.Mix(h.weights[1:len(steps)], kernel.Times(0.5, steps), kernel.Times(0.5, steps[1:]))
		h.weights[0], h.weights[len(steps)] = steps[0]/2, steps[len(steps)-1]/2
		g.duration += kernel.Sum(steps)
		for row := range slices.Chunk(h.entries, h.n) {
			for i, a := range row {
				if a == nil {
					continue
				}
				kernel.Mul(h.weighted, h.weights, a[from:][:len(h.weights)])
				for j, b := range row[:i+1] {
					if b != nil {
						g.sums[i*h.n+j] += kernel.Dot(h.weighted, b[from:][:len(h.weights)])
					}
				}
			}
		}
	}
}

// compact bounds the memory, and returns the number of samples that it dropped.
func (h *history) compact() int {
	width := 2
	for _, column := range h.entries {
		if column != nil {
			width++
		}
	}
	raw := max(rawValues/width, 1024)
	if len(h.t)-h.first > raw {
		for steps := raw / 256; len(h.t)-h.first > raw/2; h.first += steps {
			h.addBlock(h.first, h.first+steps)
		}
	}
	dropped := h.first
	if 2*dropped < len(h.t) {
		return 0
	}
	shift := func(v []float64) []float64 { return v[:copy(v, v[min(dropped, len(v)):])] }
	h.t, h.step, h.first = shift(h.t), shift(h.step), 0
	for i := range h.entries {
		h.entries[i] = shift(h.entries[i])
	}
	return dropped
}

func (h *history) addBlock(from, to int) {
	if most := max(blockBytes/(8*h.n*h.n+64), 64) / 4 * 4; len(h.blocks) == most { // the older half, in pairs
		for i := range most / 4 {
			joined, second := h.blocks[2*i], &h.blocks[2*i+1]
			joined.add(&second.gram)
			joined.steps += second.steps
			h.blocks[i] = joined
		}
		h.blocks = slices.Delete(h.blocks, most/4, most/2)
	}
	next := block{newGram(h.n), h.t[from], to - from}
	h.integrate(&next.gram, from, to)
	h.blocks = append(h.blocks, next)
}
