package moments

import (
	"slices"

	"apefit/internal/span"
)

// Block sums consecutive rows of one band.
type Block struct {
	span.Span
	Sums
}

// Middle returns the block's position in concatenated time.
func (b *Block) Middle() float64 { return (b.From + b.To) / 2 }

// Total sums blocks, of which there must be at least one.
func Total(blocks []*Block) *Block {
	first := blocks[0]
	total := &Block{span.Span{From: first.From, To: blocks[len(blocks)-1].To}, sumsIn(slices.Clone(first.all), first.Width)}
	total.Rows = first.Rows
	for _, b := range blocks[1:] {
		total.Add(&b.Sums)
	}
	return total
}

// Rows returns the number of rows in the blocks.
func Rows(blocks []*Block) float64 {
	rows := 0.0
	for _, b := range blocks {
		rows += b.Rows
	}
	return rows
}

// Group is consecutive blocks, with their total.
type Group struct {
	*Block
	Blocks []*Block
}

// Groups divides blocks into groups of at least the given number of rows. The last takes what is left over.
func Groups(blocks []*Block, rows float64) []Group {
	var runs [][]*Block
	start, have := 0, 0.0
	for i, b := range blocks {
		have += b.Rows
		if have >= rows {
			runs, start, have = append(runs, blocks[start:i+1]), i+1, 0
		}
	}
	if last := len(runs) - 1; last >= 0 {
		runs[last] = blocks[start-len(runs[last]):]
	}
	groups := make([]Group, len(runs))
	for i, run := range runs {
		groups[i] = Group{run[0], run}
		if len(run) > 1 {
			groups[i].Block = Total(run)
		}
	}
	return groups
}

// Band is a log's rows after one low-pass filter.
type Band struct {
	Step   float64 // seconds between rows
	Blocks []*Block
	// Origin is what was subtracted from each column before it was summed; nil for nothing.
	Origin []float64

	derivative           int // the column in Sums.Along
	blockRows, maxBlocks int
	spare                []*Block
}

// Merged reports whether blocks hold more than one row, so that a closer look at a part would show more.
func (b *Band) Merged() bool { return b.blockRows > 1 }

// open returns the block that takes the next row. When the band is full, it first merges its blocks in pairs.
func (b *Band) open(width int, position float64) *Block {
	if n := len(b.Blocks); n > 0 && int(b.Blocks[n-1].Rows) < b.blockRows {
		return b.Blocks[n-1]
	}
	if len(b.Blocks) == b.maxBlocks {
		for i := range b.maxBlocks / 2 {
			first, second := b.Blocks[2*i], b.Blocks[2*i+1]
			first.Add(&second.Sums)
			first.To = second.To
			b.Blocks[i], b.spare = first, append(b.spare, second)
		}
		b.Blocks, b.blockRows = b.Blocks[:b.maxBlocks/2], 2*b.blockRows
	}
	if len(b.spare) == 0 {
		const batch = 16
		size := sumsLen(width)
		blocks, all := make([]Block, batch), make([]float64, batch*size)
		for i := range blocks {
			blocks[i].Sums = sumsIn(all[i*size:(i+1)*size], width)
			b.spare = append(b.spare, &blocks[i])
		}
	}
	block := b.spare[len(b.spare)-1]
	clear(block.all)
	block.Rows, block.From = 0, position
	b.Blocks, b.spare = append(b.Blocks, block), b.spare[:len(b.spare)-1]
	return block
}
