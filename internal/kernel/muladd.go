package kernel

import "math"

// MulAdds is a list of operations dst = c ± a·b on short columns of one length. Running them in one call spares the
// cost of a call for each, which is most of the time where the columns are a simulation's lanes.
type MulAdds struct {
	columns    [][4][]float64
	operations []mulAdd
}

// mulAdd is an operation as the vector code reads it. sign is ±0.
type mulAdd struct {
	dst, a, b, c *float64
	sign         float64
}

// Add appends dst = c + a·b. dst may be any of the others, but must not overlap them otherwise.
func (m *MulAdds) Add(dst, c, a, b []float64) { m.append(dst, c, a, b, 0) }

// Sub appends dst = c − a·b.
func (m *MulAdds) Sub(dst, c, a, b []float64) { m.append(dst, c, a, b, math.Copysign(0, -1)) }

func (m *MulAdds) append(dst, c, a, b []float64, sign float64) {
	n := len(dst)
	if len(m.columns) > 0 {
		n = len(m.columns[0][0])
	}
	m.columns = append(m.columns, [4][]float64{dst[:n], a[:n], b[:n], c[:n]})
	m.operations = append(m.operations, mulAdd{&dst[0], &a[0], &b[0], &c[0], sign})
}

// Run does the operations in order.
func (m *MulAdds) Run() {
	if len(m.columns) == 0 {
		return
	}
	n := len(m.columns[0][0])
	done := vectorPart(n)
	if done > 0 && wide {
		mulAddsAVX512(&m.operations[0], len(m.operations), done)
	} else if done > 0 {
		mulAddsAVX(&m.operations[0], len(m.operations), done)
	}
	for i := 0; i < len(m.columns) && done < n; i++ {
		columns, sign := &m.columns[i], math.Copysign(1, m.operations[i].sign)
		dst, a, b, c := columns[0][:n], columns[1][:n], columns[2][:n], columns[3][:n]
		for k := done; k < n; k++ {
			dst[k] = c[k] + float64(sign*float64(a[k]*b[k]))
		}
	}
}
