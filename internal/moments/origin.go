package moments

// About returns a copy of the band whose sums are of z − origin, and whose column Y has changed places with the given one.
// The origin is in the band's present order.
func (b *Band) About(origin []float64, swap int) *Band {
	width := len(origin)
	shift := make([]float64, width)
	for i := range shift {
		shift[i] = origin[i]
		if b.Origin != nil {
			shift[i] -= b.Origin[i]
		}
	}
	out := &Band{Step: b.Step, Origin: make([]float64, width), derivative: swapped(b.derivative, swap, width), blockRows: b.blockRows}
	for i, x := range origin {
		out.Origin[swapped(i, swap, width)] = x
	}
	size := sumsLen(width)
	blocks, all := make([]Block, len(b.Blocks)), make([]float64, len(b.Blocks)*size)
	for k, block := range b.Blocks {
		blocks[k] = Block{block.Span, sumsIn(all[k*size:(k+1)*size], width)}
		blocks[k].setShifted(&block.Sums, shift, swap, b.derivative)
		out.Blocks = append(out.Blocks, &blocks[k])
	}
	return out
}

// swapped returns the place of column i once Y and the column swap have changed places.
func swapped(i, swap, width int) int {
	switch i {
	case swap:
		return width - 1
	case width - 1:
		return swap
	}
	return i
}

// setShifted sets s to the sums of z − m. With S = Σz, Σ(a − m_a)(b − m_b) = Σab − m_a·S_b − m_b·(S_a − rows·m_a).
func (s *Sums) setShifted(from *Sums, m []float64, swap, derivative int) {
	width := from.Width
	s.Rows = from.Rows
	for i := range width {
		p := swapped(i, swap, width)
		s.Sum[p], s.before[p] = from.Sum[i]-from.Rows*m[i], from.before[i]-from.Rows*m[i]
		s.Change[p], s.net[p], s.Along[p] = from.Change[i], from.net[i], from.Along[i]-m[derivative]*from.net[i]
		for j := range width {
			q := swapped(j, swap, width)
			s.Rough[p*width+q] = from.Rough[i*width+j]
			s.Lagged[p*width+q] = from.Lagged[i*width+j] - m[i]*from.Sum[j] - m[j]*s.before[p]
			if j <= i {
				s.Gram[p*width+q] = from.Gram[i*width+j] - m[i]*from.Sum[j] - m[j]*s.Sum[p]
				s.Gram[q*width+p] = s.Gram[p*width+q]
			}
		}
		s.Gram[p*width+p] = max(s.Gram[p*width+p], 0)
	}
}
