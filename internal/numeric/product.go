package numeric

// Product sets dst = a·b for row-major matrices of rows×inner and inner×columns. It is for matrices so small that a
// general routine would spend its time on the call.
func Product(dst, a, b []float64, rows, inner, columns int) {
	for i := range rows {
		row := dst[i*columns:][:columns]
		clear(row)
		for k, x := range a[i*inner:][:inner] {
			for j, y := range b[k*columns:][:columns] {
				row[j] += x * y
			}
		}
	}
}

// Transpose sets dst = aᵀ for a row-major matrix of rows×columns, and returns it.
func Transpose(dst, a []float64, rows, columns int) []float64 {
	for i := range rows {
		for j, x := range a[i*columns:][:columns] {
			dst[j*rows+i] = x
		}
	}
	return dst
}
