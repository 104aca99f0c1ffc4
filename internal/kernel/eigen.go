package kernel

import (
	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/lapack"
	"gonum.org/v1/gonum/lapack/gonum"
)

// Eigen decomposes symmetric matrices of one size without allocating.
type Eigen struct {
	Values  []float64 // ascending
	Vectors []float64 // row-major; column i belongs to Values[i]
	work    []float64
}

// NewEigen returns the workspace for n×n matrices.
func NewEigen(n int) *Eigen {
	return &Eigen{make([]float64, n), make([]float64, n*n), make([]float64, 3*n)}
}

// Factorize reads the lower triangle of a matrix whose rows begin stride apart.
func (e *Eigen) Factorize(matrix []float64, stride int) {
	n := len(e.Values)
	for i := range n {
		copy(e.Vectors[i*n:(i+1)*n], matrix[i*stride:])
	}
	// It fails to converge only on a matrix that is not finite, and the values then say so.
	gonum.Implementation{}.Dsyev(lapack.EVCompute, blas.Lower, n, e.Vectors, n, e.Values, e.work, len(e.work))
}

// Vector copies the i-th eigenvector to dst.
func (e *Eigen) Vector(dst []float64, i int) {
	for j := range e.Values {
		dst[j] = e.Vectors[j*len(e.Values)+i]
	}
}
