package moments

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"apefit/internal/span"
)

// Sums are second moments of rows z = (Φ, Y), as row-major Width×Width matrices.
type Sums struct {
	Width  int
	Rows   float64
	Sum    []float64 // Σ z_k
	Change []float64 // Σ (z_k − z_k−1)²
	Along  []float64 // Σ (z_k − z_k−1)·(Y_k + Y_k−1)/2
	Gram   []float64 // Σ z_k z_kᵀ
	// Lagged is Σ z_k−L z_kᵀ, with L so large that the two rows share no sample. The first L rows of a segment pair with themselves.
	Lagged []float64
	// Rough is the Gram matrix of fourth differences, scaled to equal Gram for white sensor noise.
	Rough []float64

	all []float64
}

// NewSums returns the sums of no rows.
func NewSums(width int) Sums { return sumsIn(make([]float64, sumsLen(width)), width) }

func sumsLen(width int) int { return 3 * width * (1 + width) }

func sumsIn(all []float64, width int) Sums {
	square := width * width
	rest := all[3*width:]
	return Sums{
		Width: width, Sum: all[:width], Change: all[width : 2*width], Along: all[2*width : 3*width],
		Gram: rest[:square], Lagged: rest[square : 2*square], Rough: rest[2*square:], all: all,
	}
}

// Add adds the rows of other.
func (s *Sums) Add(other *Sums) {
	s.Rows += other.Rows
	floats.Add(s.all, other.all)
}

// AddScaled adds the rows of other with a weight.
func (s *Sums) AddScaled(weight float64, other *Sums) {
	s.Rows += weight * other.Rows
	floats.AddScaled(s.all, weight, other.all)
}

// Energy returns Σ z² of one column.
func (s *Sums) Energy(i int) float64 { return s.Gram[i*s.Width+i] }

// Spread returns Σ (z − mean)² of one column.
func (s *Sums) Spread(i int) float64 { return max(0, s.Energy(i)-s.Sum[i]*s.Sum[i]/s.Rows) }

// Block sums consecutive rows of one level.
type Block struct {
	span.Span
	Sums
}

// Middle returns the tile's position on the tape.
func (t *Block) Middle() float64 { return (t.From + t.To) / 2 }

// Total sums tiles, of which there must be at least one.
func Total(tiles []*Block) *Block {
	first := tiles[0]
	total := &Block{span.Span{From: first.From, To: tiles[len(tiles)-1].To}, sumsIn(slices.Clone(first.all), first.Width)}
	total.Rows = first.Rows
	for _, t := range tiles[1:] {
		total.Add(&t.Sums)
	}
	return total
}

// Band is a log's rows after one low-pass filter.
type Band struct {
	Step   float64 // seconds between rows
	Blocks []*Block

	tileRows, maxTiles int
	spare              []*Block
}

// Merged reports whether tiles hold more than one row, so that a closer look at a part would show more.
func (l *Band) Merged() bool { return l.tileRows > 1 }

// open returns the tile that takes the next row. When the level is full, it first merges its tiles in pairs.
func (l *Band) open(width int, position float64) *Block {
	if n := len(l.Blocks); n > 0 && int(l.Blocks[n-1].Rows) < l.tileRows {
		return l.Blocks[n-1]
	}
	if len(l.Blocks) == l.maxTiles {
		for i := range l.maxTiles / 2 {
			first, second := l.Blocks[2*i], l.Blocks[2*i+1]
			first.Add(&second.Sums)
			first.To = second.To
			l.Blocks[i], l.spare = first, append(l.spare, second)
		}
		l.Blocks, l.tileRows = l.Blocks[:l.maxTiles/2], 2*l.tileRows
	}
	if len(l.spare) == 0 {
		const batch = 16
		size := sumsLen(width)
		tiles, all := make([]Block, batch), make([]float64, batch*size)
		for i := range tiles {
			tiles[i].Sums = sumsIn(all[i*size:(i+1)*size], width)
			l.spare = append(l.spare, &tiles[i])
		}
	}
	tile := l.spare[len(l.spare)-1]
	clear(tile.all)
	tile.Rows, tile.From = 0, position
	l.Blocks, l.spare = append(l.Blocks, tile), l.spare[:len(l.spare)-1]
	return tile
}
