package shooting

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync/atomic"

	"golang.org/x/sync/errgroup"

	"apefit/internal/dataset"
	"apefit/internal/evaluator"
	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/simulate"
	"apefit/internal/system"
)

const (
	// linkBudget is the number of values in all links. A longer log gets longer pieces, so that memory does not grow with it.
	linkBudget = 1 << 21
	// batchBudget is the number of values in a batch, and in all batches if they are to be kept from one pass to the next.
	batchBudget = 1 << 22
	// Lanes come in multiples of fewestLanes, which the vector operations take at a time.
	fewestLanes, mostLanes = 16, 64
)

// piece is some consecutive rows of a segment.
type piece struct {
	log, segment int
	first        bool // it starts at the segment's first sample
	linked       bool // it starts where the piece before ends
}

// pieces is how the logs are cut. It does not change once it is made.
type pieces struct {
	list             []piece
	rows, batchCount int
	length, lanes    int
	logged           []float64 // what the log says of each node; NaN for a hidden state
	drives           []statistics
	kept             []*batch // nil unless they are few, and the same for all unknowns
}

// statistics are a drive's moments, and the Σ of its squared second differences if it is smooth.
type statistics struct {
	numeric.Moments
	bends float64
}

// noise returns the standard deviation of the white noise that is as rough as the drive.
func (s statistics) noise() float64 { return math.Sqrt(s.bends / s.Count / 6) }

// batch is pieces of one log, a lane each. A row holds, each for all lanes: the step to the next sample, 1 or 0 for whether
// the sample counts, and the plan's columns at the start, the middle and the end of that step.
type batch struct {
	log                  *dataset.Log
	index                int
	first, count         int // of its pieces
	rows, lanes, columns int
	values               []float64

	lengths []int // by lane
	// The samples in their own order, and each lane's shift to concatenated time.
	time   []float64
	inputs [][]float64
	shifts []float64
}

func (b *batch) row(row int) []float64  { return b.values[row*(2+3*b.columns)*b.lanes:] }
func (b *batch) h(row int) []float64    { return b.row(row)[:b.lanes] }
func (b *batch) mask(row int) []float64 { return b.row(row)[b.lanes:][:b.lanes] }

func (b *batch) at(row int) [3][]float64 {
	values, size := b.row(row)[2*b.lanes:], b.columns*b.lanes
	return [3][]float64{values[:size], values[size : 2*size], values[2*size : 3*size]}
}

// pad fills the places that no sample has with a neighbour's drives, so that they stay finite, and with no step and no weight.
func (b *batch) pad() {
	b.rows = slices.Max(b.lengths)
	for lane := range b.lanes {
		source, length := min(lane, b.count-1), 0
		if lane < b.count {
			length = b.lengths[lane]
		}
		last := b.at(b.lengths[source] - 1)[0]
		for row := max(length-1, 0); row < b.rows; row++ {
			at := b.at(row)
			if row >= length {
				b.h(row)[lane], b.mask(row)[lane] = 0, 0
			}
			for c := 0; c < b.columns && b.h(row)[lane] == 0; c++ {
				x := last[c*b.lanes+source]
				at[0][c*b.lanes+lane], at[1][c*b.lanes+lane], at[2][c*b.lanes+lane] = x, x, x
			}
		}
	}
}

// cut makes the first pass.
func cut(ctx context.Context, layout *Layout, x []float64) (*pieces, error) {
	plan, rows := layout.Plan, layout.Data.Kept()
	if layout.MaxRows > 0 {
		rows = min(rows, layout.MaxRows)
	}
	p := &pieces{drives: make([]statistics, len(plan.Drives))}
	p.length = max(layout.PieceRows, rows/(linkBudget/max(linkLen(len(plan.States), len(x)+1+len(plan.States)), 1))+1)
	longest := 0
	for _, l := range layout.Data.Logs {
		longest = max(longest, min(l.Kept, rows)/p.length+len(l.Segments))
	}
	perLane := p.length * (2 + 3*plan.Columns())
	p.lanes = min(max(min(longest+fewestLanes-1, batchBudget/perLane)/fewestLanes, 1)*fewestLanes, mostLanes)

	c := &cutter{pieces: p, Layout: layout, noting: true}
	size := 0
	var kept []*batch
	err := c.run(ctx, x, func(b *batch) error {
		size, p.batchCount = size+len(b.values), p.batchCount+1
		if size <= batchBudget {
			kept, c.batch = append(kept, b), nil
		}
		return nil
	})
	changing := len(plan.Slopes) > 0
	if size <= batchBudget && !changing && layout.Added == Nothing {
		p.kept = kept
	}
	return p, err
}

// batches passes on every batch, with the drives at the unknowns x. One worker takes them in order.
func (p *pieces) batches(ctx context.Context, layout *Layout, x []float64, workers int, each func(worker int, b *batch) error) error {
	if p.kept == nil {
		return (&cutter{pieces: p, Layout: layout}).run(ctx, x, func(b *batch) error { return each(0, b) })
	}
	var taken atomic.Int64
	work := func(worker int) (err error) {
		for k := taken.Add(1); k <= int64(len(p.kept)) && err == nil; k = taken.Add(1) {
			err = cmp.Or(ctx.Err(), each(worker, p.kept[k-1]))
		}
		return err
	}
	var others errgroup.Group
	for worker := 1; worker < workers; worker++ {
		others.Go(func() error { return work(worker) })
	}
	return cmp.Or(work(0), others.Wait())
}

// cutter is one pass that deals the samples out to lanes.
type cutter struct {
	*pieces
	*Layout
	noting bool // this is the first pass, which fills in the pieces
	each   func(*batch) error

	*evaluator.Evaluator
	value, before, states []*evaluator.Register

	batch      *batch
	next, seen int   // pieces and samples so far
	flushed    int   // batches so far
	place      piece // of the samples in hand
	open       bool  // the last sample was taken
	shift      float64
	from       float64 // the first time of the segment that counts
}

var errEnough = errors.New("enough rows")

func (c *cutter) run(ctx context.Context, x []float64, each func(*batch) error) error {
	c.each = each
	for _, l := range c.Data.Logs {
		if err := c.compile(l, x); err != nil {
			return err
		}
		for i, segment := range l.Segments {
			c.place, c.open, c.shift, c.from = piece{log: l.Index, segment: i}, false, segment.Shift, segment.Start
			if i > 0 || !l.StartsKnown() { // a given initial state is worth more than filters that have settled
				c.from += l.Settle(c.Setting)
			}
			if err := l.Play(ctx, segment, c.Evaluator); errors.Is(err, errEnough) {
				return c.flush()
			} else if err != nil {
				return err
			}
		}
		if err := c.flush(); err != nil {
			return err
		}
	}
	return nil
}

func (c *cutter) compile(l *dataset.Log, x []float64) error {
	setting := c.Setting
	setting.Unknowns, setting.Extend = x, true
	settings, err := l.Settings(setting)
	c.Evaluator = evaluator.New(settings, func(from, to int) error { return c.take(l, from, to) })
	c.value, c.before, c.states = nil, nil, nil
	add := func(n *expr.Node) { c.value, c.before = append(c.value, c.Value(n)), append(c.before, c.Before(n)) }
	for _, d := range c.Plan.Drives {
		add(d.Node)
	}
	for _, slope := range c.Plan.Slopes {
		place := l.Place(slope.Unknown)
		below, above := c.Nudge(place, x[place])
		add(system.Secant(c.Plan.Drives[slope.Drive].Node, slope.Unknown, below, above))
	}
	for i, state := range c.Plan.States {
		c.states = append(c.states, nil)
		if state.Logged != nil && c.noting {
			c.states[i] = c.Value(state.Logged)
		}
	}
	return err
}

func (c *cutter) take(l *dataset.Log, from, to int) error {
	t := c.Time
	whole := !c.Omitted.Touches(t[from]+c.shift, t[to-1]+c.shift)
	for k := from; k < to; k++ {
		if c.MaxRows > 0 && c.seen == c.MaxRows {
			return errEnough
		}
		if t[k] < c.from || !whole && c.Omitted.Contains(t[k]+c.shift) {
			c.open = false
			continue
		}
		if c.open {
			c.addStep(k)
		}
		if !c.open || c.batch.lengths[c.batch.count-1] == c.length {
			if err := c.addPiece(l, k); err != nil {
				return err
			}
		}
		c.addSample(k)
	}
	return nil
}

// added returns what a trial adds to a column.
func (c *cutter) added(column int, time float64) float64 {
	if c.noting || column >= len(c.drives) || !c.Plan.Drives[column].Input {
		return 0
	}
	return c.Added.at(column, c.drives[column], (time+c.shift)/c.Step)
}

// addStep completes the last sample with the step to row k. Where a drive has no value it keeps the last.
func (c *cutter) addStep(k int) {
	b, t := c.batch, c.Time
	lane := b.count - 1
	row := b.lengths[lane] - 1
	at, midpoint := b.at(row), simulate.NewMidpoint(t, k)
	b.h(row)[lane] = t[k] - t[k-1]
	for i, value := range c.value {
		place, middle, end := i*b.lanes+lane, midpoint.Of(value, c.before[i]), c.before[i].Values[k]
		if c.Added != Nothing {
			middle, end = middle+c.added(i, (t[k-1]+t[k])/2), end+c.added(i, t[k])
		}
		if !numeric.Finite(middle) {
			middle = at[0][place]
		}
		if !numeric.Finite(end) {
			end = at[0][place]
		}
		at[1][place], at[2][place] = middle, end
	}
}

func (c *cutter) addPiece(l *dataset.Log, k int) error {
	if c.batch != nil && c.batch.count == c.lanes {
		if err := c.flush(); err != nil {
			return err
		}
	}
	if c.batch == nil {
		columns := c.Plan.Columns()
		c.batch = &batch{lanes: c.lanes, columns: columns, values: make([]float64, c.length*(2+3*columns)*c.lanes), inputs: make([][]float64, c.Inputs)}
	}
	b := c.batch
	if b.count == 0 {
		b.log, b.first = l, c.next
	}
	b.count, b.lengths, b.shifts, c.next = b.count+1, append(b.lengths, 0), append(b.shifts, c.shift), c.next+1
	if c.noting {
		c.place.first, c.place.linked = k+c.Dropped == 0, c.open
		c.list = append(c.list, c.place)
		for _, state := range c.states {
			c.logged = append(c.logged, math.NaN())
			if state != nil {
				c.logged[len(c.logged)-1] = state.Values[k]
			}
		}
	}
	return nil
}

func (c *cutter) addSample(k int) {
	b := c.batch
	lane := b.count - 1
	row := b.lengths[lane]
	start := b.at(row)[0]
	b.h(row)[lane], b.mask(row)[lane] = 0, 1
	for i, value := range c.value {
		place, x := i*b.lanes+lane, value.Values[k]
		if c.Added != Nothing {
			x += c.added(i, c.Time[k])
		}
		start[place] = x
		if !numeric.Finite(x) {
			start[place], b.mask(row)[lane] = 0, 0
			if row > 0 {
				start[place] = b.at(row - 1)[0][place]
			}
		} else if c.noting && i < len(c.drives) {
			c.drives[i].Add(value.Values[k])
			if v := value.Values; k > 1 && value == c.before[i] && numeric.Finite(v[k-1]+v[k-2]) {
				c.drives[i].bends += (v[k] - 2*v[k-1] + v[k-2]) * (v[k] - 2*v[k-1] + v[k-2])
			}
		}
	}
	if c.noting && b.mask(row)[lane] > 0 {
		c.rows++
	}
	b.time = append(b.time, c.Time[k])
	for i := range b.inputs {
		b.inputs[i] = append(b.inputs[i], c.Input(i).Values[k])
	}
	b.lengths[lane], c.seen, c.open = row+1, c.seen+1, true
}

func (c *cutter) flush() error {
	b := c.batch
	if b == nil || b.count == 0 {
		return nil
	}
	b.pad()
	b.index, c.flushed = c.flushed, c.flushed+1
	err := c.each(b)
	if c.batch != nil { // it was not kept
		b.count, b.lengths, b.shifts, b.time = 0, b.lengths[:0], b.shifts[:0], b.time[:0]
		for i := range b.inputs {
			b.inputs[i] = b.inputs[i][:0]
		}
	}
	return err
}
