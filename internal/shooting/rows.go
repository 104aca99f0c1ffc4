package shooting

import (
	"cmp"
	"slices"

	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/regressor"
)

const (
	// passedRows is the most that go on at a time. A replay queues many such parts, and a long log has long pieces.
	passedRows = 4096
	// together is the number of rows that leave the lanes at a time, which fill a cache line.
	together     = 8
	extraColumns = 3 // beside the sensitivities: the residual, the span and the baseline
)

// Regression passes on the problem linearised at a trajectory, as one regression for each equation that has an output:
//
//	measured − simulated = Φ·δx
//
// in the output's own units. Φ is the whole sensitivity to the unknowns, with the nodes following them, so what an initial
// state can imitate is not in it. The rows' Baseline is the simulated output.
func (p *Problem) Regression(t *Trajectory, each func(dataset.Batch) error) error {
	return p.regression(t, false, each)
}

// KeptRegression returns Regression for several passes. Where the rows take little memory, only the first integrates.
func (p *Problem) KeptRegression(t *Trajectory) func(each func(dataset.Batch) error) error {
	var kept []dataset.Batch
	return func(each func(dataset.Batch) error) error {
		if p.kept == nil || p.rows*len(p.Weights)*(len(t.X)+extraColumns) > batchBudget/2 {
			return p.Regression(t, each)
		}
		if kept == nil {
			var all []dataset.Batch
			if err := p.regression(t, true, func(b dataset.Batch) error { all = append(all, b); return nil }); err != nil {
				return err
			}
			kept = all
		}
		for _, b := range kept {
			if err := cmp.Or(p.ctx.Err(), each(b)); err != nil {
				return err
			}
		}
		return nil
	}
}

// regression with lasting gives every batch storage of its own.
func (p *Problem) regression(t *Trajectory, lasting bool, each func(dataset.Batch) error) error {
	w := &rowWriter{Problem: p, t: t, lasting: lasting, each: each, product: make([]float64, p.lanes)}
	w.gains = make([]float64, len(p.Plan.States)*len(t.X)*p.lanes)
	w.waiting = make([]float64, len(p.Weights)*(len(t.X)+extraColumns)*together*p.lanes)
	return p.integrate(t, w.addRow, w.pass)
}

// rowWriter turns the lanes of one batch after another into rows.
type rowWriter struct {
	*Problem
	t       *Trajectory
	lasting bool
	each    func(dataset.Batch) error

	all             regressor.Rows // of one batch, in the samples' order
	places, offsets []int          // of the free unknowns among the columns, and of the lanes among the rows
	last            float64        // the time of the sample before
	// These are in lanes: the gains of the nodes, and the rows that are not yet in the samples' order.
	gains, waiting, product []float64
}

func (w *rowWriter) lanesAt(values []float64, i int) []float64 { return values[i*w.lanes:][:w.lanes] }

func (w *rowWriter) begin(b *batch) {
	size, total := len(w.t.X), 0
	w.places, w.offsets = w.Problem.places(b.log, size+1), w.offsets[:0]
	for lane, length := range b.lengths {
		w.offsets, total = append(w.offsets, total), total+length
		perNode := len(w.Plan.States) * size
		for i, gain := range w.t.gains[(b.first+lane)*perNode:][:perNode] {
			w.gains[i*w.lanes+lane] = gain
		}
	}
	if w.lasting || w.all.Equations == nil {
		w.all = regressor.Rows{Equations: make([]regressor.Regression, len(w.Weights))}
	}
	w.all.Step = kernel.Resize(w.all.Step, total)
	for o := range w.all.Equations {
		allocate(&w.all.Equations[o], size+1, total)
	}
}

func (w *rowWriter) addRow(b *batch, row int) {
	if row == 0 {
		w.begin(b)
	}
	n, outputs, size := len(w.Plan.States), len(w.Weights), len(w.t.X)
	z := w.stepper.Residuals(b.at(row)[0], b.mask(row))
	for o, weight := range w.Weights {
		column := func(j int) []float64 { return w.lanesAt(w.waiting, (o*(size+extraColumns)+j)*together+row%together) }
		for j := range size {
			clear(column(j))
			for i := range n {
				kernel.Mul(w.product, w.lanesAt(w.gains, i*size+j), z[i*outputs+o])
				kernel.AddScaled(column(j), column(j), -1/weight, w.product)
			}
		}
		for j, place := range w.places[:len(w.Free)] {
			kernel.AddScaled(column(place), column(place), -1/weight, z[(n+j)*outputs+o])
		}
		kernel.Mix(column(size), kernel.Times(1/weight, z[w.Plan.Directions*outputs+o]))
		copy(column(size+1), b.mask(row))
		kernel.AddScaled(column(size+2), w.lanesAt(b.at(row)[0], w.Plan.Outputs[o].Measured), -1, column(size))
	}
	if (row+1)%together == 0 || row+1 == b.rows {
		w.transpose(b, row-row%together, row+1)
	}
}

// transpose puts the waiting rows in the samples' order.
func (w *rowWriter) transpose(b *batch, from, to int) {
	source := w.waiting
	for _, rows := range w.all.Equations {
		for _, dst := range append(slices.Clip(rows.Columns), rows.Span, rows.Baseline) {
			for lane, length := range b.lengths {
				own := dst[w.offsets[lane]:][min(from, length):min(to, length)]
				for k := range own {
					own[k] = source[k*w.lanes+lane]
				}
			}
			source = source[together*w.lanes:]
		}
	}
}

// pass hands on a batch's rows, stretch by stretch.
func (w *rowWriter) pass(b *batch) error {
	all := &w.all
	for k, now := range b.time {
		all.Step[k], w.last = now-w.last, now
	}
	for lane, k := range w.offsets {
		if !w.list[b.first+lane].linked {
			all.Step[k] = 0
		}
	}
	for _, rows := range all.Equations {
		for k, step := range all.Step {
			rows.Span[k] *= cmp.Or(step, b.log.Step)
		}
	}
	for lane := 0; lane < b.count; {
		first := lane
		for lane++; lane < b.count && w.list[b.first+lane].linked; {
			lane++
		}
		for from, end := w.offsets[first], w.offsets[lane-1]+b.lengths[lane-1]; from < end; from += passedRows {
			rows := w.slice(all, b, from, min(from+passedRows, end))
			if err := w.each(dataset.Batch{Rows: rows, Log: b.log, Shift: b.shifts[first]}); err != nil {
				return err
			}
		}
	}
	return nil
}

func allocate(rows *regressor.Regression, columns, length int) {
	rows.Span, rows.Baseline, rows.Columns = kernel.Resize(rows.Span, length), kernel.Resize(rows.Baseline, length), kernel.Resize(rows.Columns, columns)
	for j := range rows.Columns {
		rows.Columns[j] = kernel.Resize(rows.Columns[j], length)
	}
}

// slice returns some of a batch's rows, with each output in its equation's place.
func (p *Problem) slice(all *regressor.Rows, b *batch, from, to int) *regressor.Rows {
	part := func(columns [][]float64) (parts [][]float64) {
		for _, column := range columns {
			parts = append(parts, column[from:to])
		}
		return parts
	}
	rows := &regressor.Rows{Equations: make([]regressor.Regression, len(p.Data.Model.Equations))}
	rows.Time, rows.Step, rows.Inputs = b.time[from:to], all.Step[from:to], part(b.inputs)
	for o, own := range all.Equations {
		rows.Equations[p.Plan.Outputs[o].Equation] = regressor.Regression{Span: own.Span[from:to], Columns: part(own.Columns), Baseline: own.Baseline[from:to]}
	}
	return rows
}
