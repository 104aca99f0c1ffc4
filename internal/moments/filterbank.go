// Package moments reduces the regression rows of one equation to what the offline estimate needs, in one pass and in
// bounded memory. Each band halves the bandwidth of the one before with the filter (1, 3, 3, 1)/8, and keeps second
// moments over a bounded number of blocks. The same linear operator acts on Φ and Y, so Y = ΦΘ holds in every band.
package moments

import (
	"math"
	"math/bits"
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/numeric"
)

// Lag is L in Sums.Lagged: the filter's length in rows. It is one more in the two finest bands.
const Lag = 3

const (
	history   = 4   // rows that a stage keeps for the lag, the fourth difference and the filter
	stageRows = 512 // rows that a stage gathers before it works
	maxBands  = 20

	// A band keeps so many pairs of blocks: enough for a covariance, and no more than it takes to place a rest or an outlier.
	fewestPairs, mostPairs = 16, 512

	// roughGain turns a fourth difference of low-passed white noise back into the size of that noise.
	roughGain = 0.207 // √(3/70)
)

// FilterBank holds the bands of one equation, finest first.
type FilterBank struct {
	Bands []*Band
	// From and To are the first and the last band to be kept. NewFilterBank sets them to keep all.
	From, To int
	// Relative measures each column from its first values, which keeps the precision of one with a large offset. See Band.Origin.
	Relative bool
	// Derivative is the column that Sums.Along is taken with. NewFilterBank sets it to Y's.
	Derivative int

	width, maxBlocks, rows   int
	finest, step             float64 // the shortest interval of any log, and the present log's
	origin                   []float64
	grid                     grid
	stages                   []*stage
	entry                    int // the band whose step is nearest to the present log's
	rough, now, before, part [][]float64
}

// stage holds the rows of the present segment that wait in one band.
type stage struct {
	columns [][]float64
	seen    int // leading rows that are only history
	first   int // index of columns[·][0] in the segment, in this band
}

// NewFilterBank returns a filter bank for rows of the given width, Y included. finest is the shortest sample interval of any log,
// and budget the bytes that the blocks of one band may take. If the number of rows is known, blocks start at their final
// size, which saves time; otherwise it is 0.
func NewFilterBank(width int, finest float64, budget, rows int) *FilterBank {
	f := &FilterBank{To: maxBands - 1, Derivative: width - 1, width: width, rows: rows, finest: finest, maxBlocks: 2 * min(max(budget/(2*8*sumsLen(width)), fewestPairs), mostPairs)}
	f.rough, f.now, f.before = make([][]float64, width), make([][]float64, width), make([][]float64, width)
	f.grid.cells = make([][]float64, width)
	return f
}

// SetStep gives the sample interval of the log whose rows come next.
func (f *FilterBank) SetStep(step float64) {
	f.step = step
	f.restart(step)
}

// restart ends the segment, and sets the grid for the next.
func (f *FilterBank) restart(step float64) {
	f.Break()
	f.grid.step = step
	f.entry = min(int(math.Round(math.Log2(step/f.finest))), maxBands-1)
}

// Add takes consecutive rows of a segment: their centres in concatenated time, the time that each stands for, and their columns.
func (f *FilterBank) Add(centre, span []float64, columns [][]float64) {
	if f.Relative && f.origin == nil {
		for _, column := range columns {
			f.origin = append(f.origin, numeric.Quantile(column[:min(len(column), referenceRows)], 0.5))
		}
		f.grid.offsets = f.origin
	}
	for from := 0; from < len(span); {
		rows, step := f.cadence(span[from:])
		if step != f.grid.step {
			f.restart(step)
		}
		f.part = f.part[:0]
		for _, column := range columns {
			f.part = append(f.part, column[from:from+rows])
		}
		f.grid.deposit(centre[from:from+rows], span[from:from+rows], f.part, f.stage(0).columns)
		f.work(0, false)
		from += rows
	}
}

// AddEvenly is Add for rows that are evenly spaced from the first centre to the last. It reports whether they fall on the
// filter bank's own grid; if not, it has taken none.
func (f *FilterBank) AddEvenly(first, last float64, columns [][]float64) bool {
	if !f.grid.extend(first, last, columns, f.stage(0).columns) {
		return false
	}
	f.work(0, false)
	return true
}

// Break ends the segment.
func (f *FilterBank) Break() {
	if f.grid.started {
		f.grid.finish(f.stage(0).columns)
		f.work(0, true)
	}
}

func (f *FilterBank) stage(depth int) *stage {
	if depth == len(f.stages) {
		f.stages = append(f.stages, &stage{columns: make([][]float64, f.width)})
	}
	return f.stages[depth]
}

func (f *FilterBank) band(i int) *Band {
	for len(f.Bands) <= i {
		blockRows := 1 << bits.Len(uint(f.rows>>len(f.Bands)*9/10/f.maxBlocks))
		f.Bands = append(f.Bands, &Band{Step: math.Ldexp(f.finest, len(f.Bands)), Origin: f.origin, derivative: f.Derivative, blockRows: blockRows, maxBlocks: f.maxBlocks})
	}
	return f.Bands[i]
}

// work sums the rows that wait at a stage, and filters them into the next.
func (f *FilterBank) work(depth int, last bool) {
	s := f.stages[depth]
	rows := len(s.columns[0])
	if rows == 0 || !last && rows < stageRows {
		return
	}
	first, own := f.entry+depth, f.entry+depth
	if depth == 0 { // a slow log has nothing finer to offer
		first = 0
	}
	if own >= f.From {
		f.difference(s)
	}
	for band := max(first, f.From); band <= min(own, f.To); band++ {
		f.sum(f.band(band), s, depth)
	}
	if own < f.To {
		s.halve(f.stage(depth + 1))
		f.work(depth+1, last)
	}
	done := rows - history
	s.first, s.seen = s.first+done, history
	if last {
		done, s.first, s.seen = rows, 0, 0
	}
	for i, c := range s.columns {
		s.columns[i] = slices.Delete(c, 0, done)
	}
}

func (s *stage) halve(next *stage) {
	from := max(s.seen, 3)
	from += (s.first + from + 1) % 2 // outputs end on the segment's odd rows
	for i, c := range s.columns {
		if from >= len(c) {
			return
		}
		have, count := len(next.columns[i]), (len(c)-from+1)/2
		next.columns[i] = slices.Grow(next.columns[i], count)[:have+count]
		kernel.Halve(next.columns[i][have:], c[from-3:])
	}
}

func (f *FilterBank) difference(s *stage) {
	for i, c := range s.columns {
		f.rough[i] = kernel.Resize(f.rough[i], len(c))
		clear(f.rough[i][:min(history, len(c))])
		if len(c) > history {
			at := func(factor float64, k int) kernel.Term { return kernel.Times(factor*roughGain, c[k:]) }
			kernel.Mix(f.rough[i][history:], at(1, 0), at(-4, 1), at(6, 2), at(-4, 3), at(1, 4))
		}
	}
}

func (f *FilterBank) sum(b *Band, s *stage, depth int) {
	lag := Lag
	if depth < 2 {
		lag++ // here the quadrature's stencil adds to it
	}
	step := math.Ldexp(f.grid.step, depth)
	// Row k is centred 1.5 steps of each finer band after the first row that it draws on.
	origin := f.grid.origin + 1.5*(step-f.grid.step) + (float64(s.first)-0.5)*step
	for from, rows := s.seen, len(s.columns[0]); from < rows; {
		block := b.open(f.width, origin+float64(from)*step)
		to, back := min(rows, from+b.blockRows-int(block.Rows)), lag
		if s.first+from < lag {
			to, back = min(to, lag-s.first), 0
		}
		for i, c := range s.columns {
			f.now[i], f.before[i] = c[from:to], c[from-back:to-back]
			start := max(from-1, 0)
			sum, change, along := kernel.StepSums(c[start:to], s.columns[f.Derivative][start:to])
			if from == 0 {
				sum += c[0]
			}
			block.Sum[i], block.Change[i], block.Along[i] = block.Sum[i]+sum, block.Change[i]+change, block.Along[i]+along
			for k := 1; k <= back; k++ {
				sum += c[from-k] - c[to-k]
			}
			block.before[i], block.net[i] = block.before[i]+sum, block.net[i]+(c[to-1]-c[start])
		}
		kernel.Gram(block.Gram, f.now)
		kernel.Cross(block.Lagged, f.before, f.now)
		for i, c := range f.rough {
			f.now[i] = c[from:to]
		}
		kernel.Gram(block.Rough, f.now)
		block.Rows += float64(to - from)
		block.To = origin + float64(to)*step
		from = to
	}
}
