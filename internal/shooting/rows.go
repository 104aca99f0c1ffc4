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

	atRow := func(b *batch, row int) {
		if row == 0 {
			places, offsets = p.places(b.log, size+1), offsets[:0]
			total := 0
			for _, length := range b.lengths {
				offsets, total = append(offsets, total), total+length
			}
			all.Step = kernel.Resize(all.Step, total)
			for o := range all.Equations {
				allocate(&all.Equations[o], size+1, total)
			}
		}
		z := p.stepper.Residuals(b.at(row)[0], b.mask(row))
		for lane, length := range b.lengths {
			for o := 0; o < outputs && row < length; o++ {
				rows, k, unit := &all.Equations[o], offsets[lane]+row, 1/p.Weights[o]
				for i := range n {
					for j, gain := range t.gains[((b.first+lane)*n+i)*size:][:size] {
						rows.Columns[j][k] -= unit * gain * z[i*outputs+o][lane]
					}
				}
				for j, place := range places[:len(p.Free)] {
					rows.Columns[place][k] -= unit * z[(n+j)*outputs+o][lane]
				}
				rows.Columns[size][k], rows.Span[k] = unit*z[(width-1)*outputs+o][lane], b.mask(row)[lane]
				rows.Baseline[k] = b.at(row)[0][p.Plan.Outputs[o].Measured*b.lanes+lane] - rows.Columns[size][k]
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
		clear(rows.Columns[j])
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
