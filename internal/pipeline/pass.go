package pipeline

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"apefit/internal/kernel"
	"apefit/model"
)

// setting is what may differ between two passes over the logs.
type setting struct {
	autos     []float64
	smoothing float64
	held      []string // columns to hold, whatever the spec says
	// settleAs, if not nil, takes the place of autos in deciding how much of a segment's start is left out.
	// A search needs the same rows at every trial.
	settleAs []float64
}

// block is some rows of one log. On the tape, where all segments of all logs lie end to end, a sample is at its time plus shift.
type block struct {
	*model.Rows
	log   *log
	shift float64
}

// centre returns where on the tape a row of an equation of the given order is centred.
func (b block) centre(order, k int) float64 { return b.Time[k] + b.shift - float64(order)/2*b.Step[k] }

// columns returns all but the inputs.
func (b block) columns() []*[]float64 {
	columns := []*[]float64{&b.Time, &b.Step}
	for i := range b.Equations {
		rows := &b.Equations[i]
		columns = append(columns, &rows.Span)
		for j := range rows.Columns {
			columns = append(columns, &rows.Columns[j])
		}
	}
	return columns
}

// copyRows copies all but the inputs, into dst's own storage.
func (b block) copyRows(dst *block) {
	if dst.Rows == nil {
		dst.Rows = &model.Rows{Equations: make([]model.Regression, len(b.Equations))}
	}
	dst.log, dst.shift, dst.Even = b.log, b.shift, b.Even
	dst.Time, dst.Step = append(dst.Time[:0], b.Time...), append(dst.Step[:0], b.Step...)
	for i, rows := range b.Equations {
		own := &dst.Equations[i]
		own.Span, own.Columns = append(own.Span[:0], rows.Span...), kernel.Resize(own.Columns, len(rows.Columns))
		for j, column := range rows.Columns {
			own.Columns[j] = append(own.Columns[j][:0], column...)
		}
	}
}

func (l *log) streamOptions(s setting) model.StreamOptions {
	memory := l.program.Memory(s.autos)
	if s.settleAs != nil {
		memory = l.program.Memory(s.settleAs)
	}
	// After five time constants a lag has forgotten its start; a short log cannot spare that much.
	settle := min(5*memory.Lag, 0.1*l.duration) + memory.Delay
	if memory.Delay > 0 {
		settle += l.Step()
	}
	return model.StreamOptions{Step: l.Step(), Origin: l.Origin, Autos: s.autos, Settle: settle, Smoothing: s.smoothing, Noise: l.noise, Held: s.held}
}

// pass evaluates the equations on every log in turn.
func (r *run) pass(s setting, each func(block) error) error {
	end := 0.0 // of the tape
	for _, l := range r.logs {
		b := block{log: l}
		extent := newExtent()
		stream, err := l.program.Stream(l.streamOptions(s), func(rows *model.Rows) error {
			if rows.Step[0] == 0 {
				b.shift = end + l.Step() - rows.Time[0]
			}
			b.Rows, end = rows, rows.Time[len(rows.Time)-1]+b.shift
			extent.add(&rows.Samples)
			if err := r.ctx.Err(); err != nil {
				return err
			}
			return each(b)
		})
		if err != nil {
			return err
		}
		if err := l.play(stream); err != nil {
			return err
		}
		l.first, l.last = extent.first, extent.last
		if l.duration == 0 { // once, so that every later pass leaves out the same rows
			l.duration = extent.duration
		}
	}
	return nil
}

func (l *log) play(stream *model.Stream) (err error) {
	l.coverage, err = l.Replay(stream)
	l.counts = stream.Counts()
	return err
}

type extent struct{ first, last, duration float64 }

func newExtent() extent { return extent{first: math.Inf(1), last: math.Inf(-1)} }

func (e *extent) add(s *model.Samples) {
	from, to := s.Time[0], s.Time[len(s.Time)-1]
	e.first, e.last, e.duration = min(e.first, from), max(e.last, to), e.duration+s.Step[0]+(to-from)
}

// checkKept refuses logs of which no sample reached the equations.
func (r *run) checkKept() error {
	if slices.ContainsFunc(r.logs, func(l *log) bool { return l.counts.Kept > 0 }) {
		return nil
	}
	l := r.logs[0]
	if l.counts.Rejected > 0 {
		from, to := l.Range()
		return l.blame(fmt.Errorf("where keeps none of the %d rows; time runs from %s to %s s, and `apefit inspect` shows each column's range",
			l.counts.Rejected, seconds(l.Origin+from), seconds(l.Origin+to)))
	}
	return l.blame(errors.New("the columns in use never have values at the same time; `apefit inspect` shows each one's count and rate"))
}

// checkRows refuses logs that give an equation no row.
func (r *run) checkRows() error {
	if err := r.checkKept(); err != nil {
		return err
	}
	for i, e := range r.equations {
		rows := 0
		for _, l := range r.logs {
			rows += l.counts.Rows[i]
			if culprit := l.counts.Culprit[i]; l.counts.Rows[i] == 0 && culprit.Text != "" {
				return l.blame(fmt.Errorf("%s is NaN or infinite on every row, in %q; look for a division by 0, or the root or logarithm of a negative number", culprit.Text, e.Text))
			}
		}
		if rows == 0 && len(e.Terms) > 0 {
			return r.logs[0].blame(fmt.Errorf("no stretch of the log is long enough for %q: its derivatives, delays and lags need more samples in a row", e.Text))
		}
	}
	return nil
}
