package page

import (
	"cmp"
	"encoding/json"
	"math"
	"slices"
	"strconv"

	"apefit/internal/numeric"
)

// Axis is the horizontal axis: time in seconds or, if it has Labels, their positions from 0.
type Axis struct {
	From, To float64
	Labels   []string
	// Dates makes the seconds count from 1970, and shows them as dates in UTC.
	Dates bool
	// Hertz makes the positions the decimal logarithms of frequencies.
	Hertz bool
	// Quantity names what the positions are, if they are no times, and Unit may follow each.
	Quantity, Unit string
	// Parts are the logs that lie end to end on a time axis.
	Parts  []Part
	Shades map[Shade][]Interval
}

// Part is the stretch of the axis from Start to the next part. Its own clock reads the axis less Offset.
type Part struct {
	Name   string  `json:"name"`
	Start  float64 `json:"start"`
	Offset float64 `json:"offset"`
}

// Interval is a stretch of an axis.
type Interval struct{ From, To float64 }

// Shade is a kind of marked stretch, by the name that the legend gives it.
type Shade string

// The shades.
const (
	Window  Shade = "window"
	Resting Shade = "at rest"
	Gap     Shade = "gap"
	Outlier Shade = "left out"
	Spike   Shade = "spike"
	Usable  Shade = "usable band"
)

// Chart is one plot. One without a finite value is left out.
type Chart struct {
	Title  string
	Lines  []Line
	Level  *Level
	Shades []Shade
	Marks  []Mark
	// Axis, if not nil, takes the place of the section's.
	Axis *Axis
	// Logarithmic allows a logarithmic scale, which is used if the values span decades.
	Logarithmic bool
	// Anchored makes the first line the reference: it is drawn broad, and no other can stretch the scale far beyond it.
	Anchored bool
}

// Line is the values Y at the rising positions X. It breaks at a value that is not finite.
type Line struct {
	Name string
	X, Y []float64
	// Low and High, if present, make the line a row of dots with intervals, which is never thinned.
	Low, High []float64
	// Labels, if present, name the dots.
	Labels []string
	// Colour, from 1, keeps a line's colour the same in charts that lack other lines; 0 goes by its position.
	Colour int
}

// Mark is a change: a vertical line with a few words.
type Mark struct {
	X    float64 `json:"x"`
	Text string  `json:"text"`
}

// Level is a horizontal line within a band.
type Level struct {
	Name  string  `json:"name"`
	Value float64 `json:"value"`
	Low   float64 `json:"low"`
	High  float64 `json:"high"`
}

// axisData is an axis as the script reads it. Positions are whole ticks from Origin, which keeps them short.
type axisData struct {
	Origin   float64              `json:"origin"`
	Tick     float64              `json:"tick"`
	From     float64              `json:"from"`
	To       float64              `json:"to"`
	Labels   []string             `json:"labels,omitempty"`
	Quantity string               `json:"quantity,omitempty"`
	Unit     string               `json:"unit,omitempty"`
	Hertz    bool                 `json:"hertz,omitempty"`
	Dates    bool                 `json:"dates,omitempty"`
	Parts    []Part               `json:"parts"`
	Shades   map[Shade][][2]int64 `json:"shades"`
}

type chartData struct {
	Axis        int        `json:"axis"` // among the page's
	Marks       []Mark     `json:"marks,omitempty"`
	Lines       []lineData `json:"lines"`
	Level       *Level     `json:"level,omitempty"`
	Shades      []Shade    `json:"shades,omitempty"`
	Logarithmic bool       `json:"logarithmic,omitempty"`
	Anchored    bool       `json:"anchored,omitempty"`
}

type lineData struct {
	Name string `json:"name"`
	// Steps are the ticks from each point to the next.
	Steps  []int64         `json:"steps"`
	Y      json.RawMessage `json:"y"`
	Low    json.RawMessage `json:"low,omitempty"`
	High   json.RawMessage `json:"high,omitempty"`
	Labels []string        `json:"labels,omitempty"`
	Colour int             `json:"colour,omitempty"`
}

func (a Axis) encode() axisData {
	data := axisData{From: a.From, To: a.To, Labels: a.Labels, Quantity: a.Quantity, Unit: a.Unit, Hertz: a.Hertz, Dates: a.Dates, Parts: []Part{}, Shades: map[Shade][][2]int64{}}
	if !numeric.Finite(data.From) {
		data.From = 0
	}
	if span := data.To - data.From; !numeric.Finite(span) || span <= 0 {
		data.To = data.From + 1
	}
	data.Tick = math.Pow10(int(math.Floor(math.Log10(data.To-data.From))) - 6)
	if a.Labels != nil {
		data.From, data.To, data.Tick = -0.5, float64(len(a.Labels))-0.5, 1
	} else if math.Abs(data.From) >= 1e5 {
		data.Origin = math.Floor(data.From) // the labels of a clock that counts from 1970 would not fit
	}
	for _, part := range a.Parts {
		if numeric.Finite(part.Start) && numeric.Finite(part.Offset) {
			data.Parts = append(data.Parts, part)
		}
	}
	for shade, intervals := range a.Shades {
		if len(intervals) > 0 {
			data.Shades[shade] = data.intervals(intervals)
		}
	}
	return data
}

func (a axisData) ticks(x float64) int64 { return int64(math.Round((x - a.Origin) / a.Tick)) }

// intervals converts to ticks. If there are very many, those that a screen could not tell apart are joined.
func (a axisData) intervals(intervals []Interval) [][2]int64 {
	const most = 2000
	sorted := slices.SortedFunc(slices.Values(intervals), func(a, b Interval) int { return cmp.Compare(a.From, b.From) })
	resolution := (a.ticks(a.To) - a.ticks(a.From)) / most
	joined := [][2]int64{}
	for _, interval := range sorted {
		if !numeric.Finite(interval.From) || !numeric.Finite(interval.To) {
			continue
		}
		from, to := a.ticks(interval.From), a.ticks(interval.To)
		if last := len(joined) - 1; len(sorted) > most && last >= 0 && from-joined[last][1] <= resolution {
			joined[last][1] = max(joined[last][1], to)
		} else {
			joined = append(joined, [2]int64{from, to})
		}
	}
	return joined
}

func (c Chart) encode(axis axisData, points int) chartData {
	data := chartData{Shades: c.Shades, Logarithmic: c.Logarithmic, Anchored: c.Anchored}
	if l := c.Level; l != nil && numeric.Finite(l.Value) && numeric.Finite(l.Low) && numeric.Finite(l.High) {
		data.Level = l
	}
	for _, mark := range c.Marks {
		if numeric.Finite(mark.X) {
			data.Marks = append(data.Marks, mark)
		}
	}
	for _, line := range c.Lines {
		if !slices.ContainsFunc(line.Y, numeric.Finite) {
			continue
		}
		if line.Low == nil {
			line = line.thinned(points)
		}
		encoded := lineData{Name: line.Name, Y: numbers(line.Y), Low: numbers(line.Low), High: numbers(line.High), Labels: line.Labels, Colour: line.Colour}
		var position int64
		encoded.Steps = slices.Grow(encoded.Steps, len(line.X))
		for i, x := range line.X {
			step := axis.ticks(x) - position
			if i > 0 {
				step = max(step, 1) // of two points in one place, the chart would drop one
			}
			encoded.Steps, position = append(encoded.Steps, step), position+step
		}
		data.Lines = append(data.Lines, encoded)
	}
	return data
}

// thinned returns at most the given number of points: of each run of them the least, the greatest and a break.
func (l Line) thinned(points int) Line {
	if len(l.X) <= points {
		return l
	}
	thin := Line{Name: l.Name, Colour: l.Colour}
	runs := max(points/3, 1)
	for run := range runs {
		low, high, broken := -1, -1, -1
		for i := run * len(l.X) / runs; i < (run+1)*len(l.X)/runs; i++ {
			switch y := l.Y[i]; {
			case !numeric.Finite(y):
				broken = i
			case low < 0:
				low, high = i, i
			case y < l.Y[low]:
				low = i
			case y >= l.Y[high]:
				high = i
			}
		}
		kept := []int{low, high, broken}
		slices.Sort(kept)
		for _, i := range slices.Compact(kept) {
			if i >= 0 {
				thin.X, thin.Y = append(thin.X, l.X[i]), append(thin.Y, l.Y[i])
			}
		}
	}
	return thin
}

// numbers returns a JSON array with null for what is not finite, and with the digits that the values' variation needs.
func numbers(values []float64) json.RawMessage {
	if values == nil {
		return nil
	}
	low, high := math.Inf(1), math.Inf(-1)
	for _, value := range values {
		if numeric.Finite(value) {
			low, high = min(low, value), max(high, value)
		}
	}
	digits := 5
	if offset := max(-low, high) / (high - low); numeric.Finite(offset) && offset >= 10 {
		digits = min(digits+int(math.Log10(offset)), 15)
	}
	text := append(make([]byte, 0, len(values)*(digits+4)), '[')
	for i, value := range values {
		if i > 0 {
			text = append(text, ',')
		}
		if numeric.Finite(value) {
			const largest = 1e300 // leaves the script room to add and subtract
			text = strconv.AppendFloat(text, min(max(value, -largest), largest), 'g', digits, 64)
		} else {
			text = append(text, "null"...)
		}
	}
	return append(text, ']')
}
