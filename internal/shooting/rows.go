package shooting

import (
	"cmp"

	"apefit/internal/dataset"
	"apefit/internal/kernel"
	"apefit/internal/regressor"
)

// passedRows is the most that go on at a time. A replay queues many such parts, and a long log has long pieces.
const passedRows = 4096

// Regression passes on the problem linearised at a trajectory, as one regression for each equation that has an output:
//
//	measured − simulated = Φ·δx
//
// in the output's own units. Φ is the whole sensitivity to the unknowns, with the nodes following them, so what an initial
// state can imitate is not in it. The rows' Baseline is the simulated output.
func (p *Problem) Regression(t *Trajectory, each func(dataset.Batch) error) error {
	n, outputs, size := len(p.Plan.States), len(p.Weights), len(t.X)
	width := p.Plan.Directions + 1
	var all regressor.Rows // of one batch, in the samples' order
	all.Equations = make([]regressor.Regression, outputs)
	var places, offsets []int
	last := 0.0 // the time of the sample before

	// Lane by lane: the gains of the nodes, and the rows so far. They are turned to the samples' order a few at a time.
	const together = 8
	gains, waiting := make([]float64, n*size*p.lanes), make([]float64, together*outputs*(size+3)*p.lanes)
	lanes := func(values []float64, i int) []float64 { return values[i*p.lanes:][:p.lanes] }
	product := make([]float64, p.lanes)

	atRow := func(b *batch, row int) {
		if row == 0 {
			places, offsets = p.places(b.log, size+1), offsets[:0]
			total := 0
			for lane, length := range b.lengths {
				offsets, total = append(offsets, total), total+length
				for i, gain := range t.gains[(b.first+lane)*n*size:][:n*size] {
					gains[i*p.lanes+lane] = gain
				}
			}
			all.Step = kernel.Resize(all.Step, total)
			for o := range all.Equations {
				allocate(&all.Equations[o], size+1, total)
			}
		}
		z := p.stepper.Residuals(b.at(row)[0], b.mask(row))
		for o := range outputs {
			column := func(j int) []float64 { return lanes(waiting, (o*(size+3)+j)*together+row%together) }
			unit := 1 / p.Weights[o]
			for j := range size {
				clear(column(j))
				for i := range n {
					kernel.Mul(product, lanes(gains, i*size+j), z[i*outputs+o])
					kernel.AddScaled(column(j), column(j), -unit, product)
				}
			}
			for j, place := range places[:len(p.Free)] {
				kernel.AddScaled(column(place), column(place), -unit, z[(n+j)*outputs+o])
			}
			kernel.Mix(column(size), kernel.Times(unit, z[(width-1)*outputs+o]))
			copy(column(size+1), b.mask(row))
			kernel.AddScaled(column(size+2), lanes(b.at(row)[0], p.Plan.Outputs[o].Measured), -1, column(size))
		}
		if (row+1)%together > 0 && row+1 < b.rows {
			return
		}
		first := row - row%together
		for o, rows := range all.Equations {
			for j, dst := range append(rows.Columns[:size+1:size+1], rows.Span, rows.Baseline) {
				source := waiting[(o*(size+3)+j)*together*p.lanes:]
				for lane, length := range b.lengths {
					own := dst[offsets[lane]:][min(first, length):min(row+1, length)]
					for k := range own {
						own[k] = source[k*p.lanes+lane]
					}
				}
			}
		}
	}
	atEnd := func(b *batch) error {
		for k, now := range b.time {
			all.Step[k], last = now-last, now
		}
		for lane, k := range offsets {
			if !p.list[b.first+lane].linked {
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
			for lane++; lane < b.count && p.list[b.first+lane].linked; {
				lane++
			}
			for from, end := offsets[first], offsets[lane-1]+b.lengths[lane-1]; from < end; from += passedRows {
				rows := p.slice(&all, b, from, min(from+passedRows, end))
				if err := each(dataset.Batch{Rows: rows, Log: b.log, Shift: b.shifts[first]}); err != nil {
					return err
				}
			}
		}
		return nil
	}
	return p.integrate(t, atRow, atEnd)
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
