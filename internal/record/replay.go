package record

import (
	"math"
	"sort"

	"apefit/internal/kernel"
	"apefit/model"
)

const (
	frameRows = 4096
	maxHoles  = 1 << 16
)

// Sink takes the samples of one segment after another. A model.Stream is one.
type Sink interface {
	Push(t []float64, inputs [][]float64) error
	Break() error
}

// Hole is a stretch between two segments of one run.
type Hole struct {
	Start, End float64
	// Missing is the column whose empty cells made the hole, or "" if the log has a gap there.
	Missing string
}

// Coverage says what a replay could not deliver.
type Coverage struct {
	Holes   []Hole // the first maxHoles
	Samples int    // delivered
}

// replay is the state of one pass over a recording.
type replay struct {
	*Recording
	sink Sink
	Coverage
	stamps, steps  []float64
	frame, segment [][]float64

	last    float64 // the last stamp delivered in this run, or NaN
	open    bool    // a segment is under way
	lacking *track  // the last track that had no value
}

// Replay sends every input, on the common clock, to sink. Nothing is interpolated across a gap.
func (r *Recording) Replay(sink Sink) (Coverage, error) {
	p := &replay{Recording: r, sink: sink, stamps: make([]float64, min(frameRows, r.Len())+1), segment: make([][]float64, len(r.tracks))}
	p.steps = make([]float64, len(p.stamps))
	for range r.tracks {
		p.frame = append(p.frame, make([]float64, len(p.stamps)))
	}
	for run := range r.grid.clock.starts {
		if err := p.playRun(run); err != nil {
			return p.Coverage, err
		}
	}
	return p.Coverage, nil
}

func (p *replay) playRun(run int) error {
	samplers := make([]*sampler, len(p.tracks))
	var resampled []int
	for i, k := range p.tracks {
		if k.clock != p.grid.clock {
			samplers[i] = newSampler(k, run, p.inputs[i])
			resampled = append(resampled, i)
		}
	}
	p.last = math.NaN()
	from, to := p.grid.clock.run(run)
	for from < to {
		n := min(frameRows-from%frameRows, to-from)
		t := p.stamps[:n+1] // one more, where the last step ends
		if err := p.grid.clock.stamps.Read(t[:min(n+1, to-from)], from); err != nil {
			return err
		}
		if from+n == to {
			t[n] = t[n-1] + p.Step()
		}
		for i, k := range p.tracks {
			var err error
			if samplers[i] == nil {
				err = k.read(p.frame[i][:n], from)
			} else {
				err = samplers[i].sample(p.frame[i][:n], t)
			}
			if err != nil {
				return err
			}
		}
		if err := p.deliver(t[:n], resampled); err != nil {
			return err
		}
		from += n
	}
	return p.endSegment()
}

// deliver pushes a frame, split at gaps and at rows where a resampled input has no value.
func (p *replay) deliver(t []float64, resampled []int) error {
	reach := p.grid.reach()
	if p.onlyHeld() {
		reach = p.grid.heldReach()
	}
	if p.unbroken(t, resampled, reach) {
		p.last = t[len(t)-1]
		return p.push(t, 0, len(t))
	}
	start := 0
	for k, now := range t {
		lacking := false
		for _, i := range resampled {
			if math.IsNaN(p.frame[i][k]) {
				lacking, p.lacking = true, p.tracks[i]
			}
		}
		if lacking || now-p.last > reach || len(p.Dropouts) > 0 && p.lostBefore(now) {
			if err := p.push(t, start, k); err != nil {
				return err
			}
			if err := p.endSegment(); err != nil {
				return err
			}
			if start = k; lacking {
				start++
				continue
			}
		}
		if !p.open {
			p.noteHole(now)
			p.open = true
		}
		p.last = now
	}
	return p.push(t, start, len(t))
}

// unbroken is a quick proof that a whole frame continues the segment.
func (p *replay) unbroken(t []float64, resampled []int, reach float64) bool {
	for _, i := range resampled {
		if _, _, finite := kernel.Extremes(p.frame[i][:len(t)]); !finite {
			return false
		}
	}
	steps := p.steps[:len(t)]
	steps[0] = t[0] - p.last
	kernel.Differences(steps[1:], t)
	_, longest, _ := kernel.Extremes(steps)
	return p.open && longest <= reach && (len(p.Dropouts) == 0 || longest <= 1.5*p.Step())
}

func (p *replay) onlyHeld() bool {
	for _, in := range p.inputs {
		if in.Sampling == model.Smooth {
			return false
		}
	}
	return true
}

// lostBefore reports whether the log marks a dropout in the step that ends now, and that step is longer than usual.
func (p *replay) lostBefore(now float64) bool {
	if !(now-p.last > 1.5*p.Step()) {
		return false
	}
	i := sort.Search(len(p.Dropouts), func(i int) bool { return p.Dropouts[i][1] > p.last })
	return i < len(p.Dropouts) && p.Dropouts[i][0] < now
}

func (p *replay) noteHole(now float64) {
	cause := p.lacking
	if p.lacking = nil; math.IsNaN(p.last) || len(p.Holes) == maxHoles {
		return
	}
	if cause == nil {
		cause = p.grid
	}
	hole := Hole{Start: p.last, End: now}
	if cause.holed && now-p.last <= cause.clock.cadence.GapThreshold() {
		hole.Missing = cause.name
	}
	p.Holes = append(p.Holes, hole)
}

func (p *replay) push(t []float64, from, to int) error {
	if from >= to {
		return nil
	}
	for i := range p.frame {
		p.segment[i] = p.frame[i][from:to]
	}
	p.Samples += to - from
	return p.sink.Push(t[from:to], p.segment)
}

func (p *replay) endSegment() error {
	if !p.open {
		return nil
	}
	p.open = false
	return p.sink.Break()
}
