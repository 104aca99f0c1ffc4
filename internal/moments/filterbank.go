// Package moments reduces the regression rows of one equation to what the offline estimate needs, in one pass and in
// bounded memory. Each level halves the bandwidth of the one before with the filter (1, 3, 3, 1)/8, and keeps second
// moments over a bounded number of tiles. The same linear operator acts on Φ and Y, so Y = ΦΘ holds at every level.
package moments

import (
	"math"
	"math/bits"
	"slices"

	"apefit/internal/kernel"
)

const (
	history   = 4   // rows that a stage keeps for the lag, the fourth difference and the filter
	stageRows = 512 // rows that a stage gathers before it works
	maxLevels = 20

	// roughGain turns a fourth difference of low-passed white noise back into the size of that noise.
	roughGain = 0.207 // √(3/70)
)

// FilterBank holds the levels of one equation, finest first.
type FilterBank struct {
	Bands []*Band
	// From and To are the first and the last level to be kept. New sets them to keep all.
	From, To int

	width, maxTiles, rows int
	finest                float64
	grid                  grid
	stages                []*stage
	entry                 int // the level whose step is nearest to the present log's
	rough, change         [][]float64
	meanY                 []float64
	now, before           [][]float64
}

// stage holds the rows of the present segment that wait at one level.
type stage struct {
	columns [][]float64
	seen    int // leading rows that are only history
	first   int // index of columns[·][0] in the segment, at this level
}

// New returns a pyramid for rows of the given width, Y included. finest is the shortest sample interval of any log,
// and budget the bytes that the tiles of one level may take. If the number of rows is known, tiles start at their final
// size, which saves time; otherwise it is 0.
func NewFilterBank(width int, finest float64, budget, rows int) *FilterBank {
	p := &FilterBank{To: maxLevels - 1, width: width, rows: rows, finest: finest, maxTiles: 2 * min(max(budget/(16*sumsLen(width)), 16), 512)}
	p.rough, p.now, p.before = make([][]float64, width), make([][]float64, width), make([][]float64, width)
	p.change, p.grid.cells = make([][]float64, width), make([][]float64, width)
	return p
}

// SetStep gives the sample interval of the log whose rows come next.
func (p *FilterBank) SetStep(step float64) {
	p.Break()
	p.grid.step = step
	p.entry = min(int(math.Round(math.Log2(step/p.finest))), maxLevels-1)
}

// Add takes consecutive rows of a segment: their centres on the tape, the time that each stands for, and their columns.
func (p *FilterBank) Add(centre, span []float64, columns [][]float64) {
	p.grid.deposit(centre, span, columns, p.stage(0).columns)
	p.work(0, false)
}

// AddEvenly is Add for rows that are evenly spaced from the first centre to the last. It reports whether they fall on the
// pyramid's own grid; if not, it has taken none.
func (p *FilterBank) AddEvenly(first, last float64, columns [][]float64) bool {
	if !p.grid.extend(first, last, columns, p.stage(0).columns) {
		return false
	}
	p.work(0, false)
	return true
}

// Break ends the segment.
func (p *FilterBank) Break() {
	if p.grid.started {
		p.grid.finish(p.stage(0).columns)
		p.work(0, true)
	}
}

func (p *FilterBank) stage(depth int) *stage {
	if depth == len(p.stages) {
		p.stages = append(p.stages, &stage{columns: make([][]float64, p.width)})
	}
	return p.stages[depth]
}

func (p *FilterBank) level(i int) *Band {
	for len(p.Bands) <= i {
		tileRows := 1 << bits.Len(uint(p.rows>>len(p.Bands)*9/10/p.maxTiles))
		p.Bands = append(p.Bands, &Band{Step: math.Ldexp(p.finest, len(p.Bands)), tileRows: tileRows, maxTiles: p.maxTiles})
	}
	return p.Bands[i]
}

// work sums the rows that wait at a stage, and filters them into the next.
func (p *FilterBank) work(depth int, last bool) {
	s := p.stages[depth]
	rows := len(s.columns[0])
	if rows == 0 || !last && rows < stageRows {
		return
	}
	first, own := p.entry+depth, p.entry+depth
	if depth == 0 { // a slow log has nothing finer to offer
		first = 0
	}
	if own >= p.From {
		p.difference(s)
	}
	for level := max(first, p.From); level <= min(own, p.To); level++ {
		p.sum(p.level(level), s, depth)
	}
	if own < p.To {
		s.halve(p.stage(depth+1), p.rough)
		p.work(depth+1, last)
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

func (s *stage) halve(next *stage, scratch [][]float64) {
	from := max(s.seen, 3)
	from += (s.first + from + 1) % 2 // outputs end on the segment's odd rows
	for i, c := range s.columns {
		if from >= len(c) {
			return
		}
		scratch[i] = kernel.Resize(scratch[i], len(c)-from)
		filtered := scratch[i]
		kernel.Mix(filtered, kernel.Times(0.125, c[from-3:]), kernel.Times(0.375, c[from-2:]), kernel.Times(0.375, c[from-1:]), kernel.Times(0.125, c[from:]))
		have, count := len(next.columns[i]), (len(filtered)+1)/2
		next.columns[i] = slices.Grow(next.columns[i], count)[:have+count]
		for k, out := 0, next.columns[i][have:]; k < len(out); k++ {
			out[k] = filtered[2*k]
		}
	}
}

func (p *FilterBank) difference(s *stage) {
	y := s.columns[p.width-1]
	p.meanY = slices.Grow(p.meanY[:0], len(y))[:len(y)]
	kernel.Mix(p.meanY[1:], kernel.Times(0.5, y), kernel.Times(0.5, y[1:]))
	for i, c := range s.columns {
		rough := slices.Grow(p.rough[i][:0], len(c))[:len(c)]
		clear(rough[:min(history, len(c))])
		if len(c) > history {
			at := func(factor float64, k int) kernel.Term { return kernel.Times(factor*roughGain, c[k:]) }
			kernel.Mix(rough[history:], at(1, 0), at(-4, 1), at(6, 2), at(-4, 3), at(1, 4))
		}
		p.rough[i], p.change[i] = rough, slices.Grow(p.change[i][:0], len(c))[:len(c)]
		p.change[i][0] = 0
		kernel.Differences(p.change[i][1:], c)
	}
}

func (p *FilterBank) sum(l *Band, s *stage, depth int) {
	lag := 3 // the filter's length in rows
	if depth < 2 {
		lag = 4 // here the quadrature's stencil adds to it
	}
	step := math.Ldexp(p.grid.step, depth)
	// Row k is centred 1.5 steps of each finer level after the first row that it draws on.
	origin := p.grid.origin + 1.5*(step-p.grid.step) + (float64(s.first)-0.5)*step
	for from, rows := s.seen, len(s.columns[0]); from < rows; {
		tile := l.open(p.width, origin+float64(from)*step)
		to, back := min(rows, from+l.tileRows-int(tile.Rows)), lag
		if s.first+from < lag {
			to, back = min(to, lag-s.first), 0
		}
		for i, c := range s.columns {
			p.now[i], p.before[i] = c[from:to], c[from-back:to-back]
			tile.Sum[i] += kernel.Sum(p.now[i])
			tile.Change[i] += kernel.Dot(p.change[i][from:to], p.change[i][from:to])
			tile.Along[i] += kernel.Dot(p.change[i][from:to], p.meanY[from:to])
		}
		kernel.Gram(tile.Gram, p.now)
		kernel.Cross(tile.Lagged, p.before, p.now)
		for i, c := range p.rough {
			p.now[i] = c[from:to]
		}
		kernel.Gram(tile.Rough, p.now)
		tile.Rows += float64(to - from)
		tile.To = origin + float64(to)*step
		from = to
	}
}
