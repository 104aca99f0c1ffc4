package nbe

// This file is track and advance written out for up to four parameters, where loops and calls would cost more than
// the arithmetic. The unused places hold zeros.
const smallSize = 4

// small is where the estimator's slices point for so few parameters.
type small struct {
	m, gamma                               [smallSize * smallSize]float64
	n, residual, theta, weakest, strongest [smallSize]float64
}

func (e *newton) useSmall() {
	s := new(small)
	e.small, e.m, e.gamma, e.n, e.residual, e.theta = s, s.m[:], s.gamma[:], s.n[:], s.residual[:], s.theta[:]
	e.weakest, e.strongest = s.weakest[:], s.strongest[:]
}

func (e *newton) trackSmall(keep, weight float64, phi []float64, y float64) {
	var a, b, c, d float64
	switch len(phi) {
	case 4:
		a, b, c, d = phi[0], phi[1], phi[2], phi[3]
	case 3:
		a, b, c = phi[0], phi[1], phi[2]
	case 2:
		a, b = phi[0], phi[1]
	default:
		a = phi[0]
	}
	s := e.small
	m, g, n, r, theta, weak, strong := &s.m, &s.gamma, &s.n, &s.residual, &s.theta, &s.weakest, &s.strongest

	wa, wb, wc, wd := weight*a, weight*b, weight*c, weight*d
	m[0], m[5], m[10], m[15] = keep*m[0]+wa*a, keep*m[5]+wb*b, keep*m[10]+wc*c, keep*m[15]+wd*d
	m[4], m[8], m[12] = keep*m[4]+wa*b, keep*m[8]+wa*c, keep*m[12]+wa*d
	m[9], m[13], m[14] = keep*m[9]+wb*c, keep*m[13]+wb*d, keep*m[14]+wc*d
	m[1], m[2], m[3], m[6], m[7], m[11] = m[4], m[8], m[12], m[9], m[13], m[14]
	n[0], n[1], n[2], n[3] = keep*n[0]+wa*y, keep*n[1]+wb*y, keep*n[2]+wc*y, keep*n[3]+wd*y
	miss := y - ((a*theta[0] + b*theta[1]) + (c*theta[2] + d*theta[3]))
	r[0], r[1], r[2], r[3] = keep*r[0]+wa*miss, keep*r[1]+wb*miss, keep*r[2]+wc*miss, keep*r[3]+wd*miss

	// Only Γ's lower triangle is kept.
	ga, gb := (g[0]*a+g[4]*b)+(g[8]*c+g[12]*d), (g[4]*a+g[5]*b)+(g[9]*c+g[13]*d)
	gc, gd := (g[8]*a+g[9]*b)+(g[10]*c+g[14]*d), (g[12]*a+g[13]*b)+(g[14]*c+g[15]*d)
	reach := (a*ga + b*gb) + (c*gc + d*gd)
	e.note(keep, weight, (a*weak[0]+b*weak[1])+(c*weak[2]+d*weak[3]), (a*strong[0]+b*strong[1])+(c*strong[2]+d*strong[3]), reach)
	grow, shrink := inverseUpdate(keep, weight, reach)
	sa, sb, sc, sd := shrink*ga, shrink*gb, shrink*gc, shrink*gd
	g[0], g[5], g[10], g[15] = grow*g[0]+sa*ga, grow*g[5]+sb*gb, grow*g[10]+sc*gc, grow*g[15]+sd*gd
	g[4], g[8], g[12] = grow*g[4]+sa*gb, grow*g[8]+sa*gc, grow*g[12]+sa*gd
	g[9], g[13], g[14] = grow*g[9]+sb*gc, grow*g[13]+sb*gd, grow*g[14]+sc*gd
}

func (e *newton) advanceSmall(h float64) (moved bool) {
	g, r, theta := &e.small.gamma, &e.small.residual, &e.small.theta
	beta := e.beta.at(e.Rate * h)
	a, b, c, d := r[0], r[1], r[2], r[3]
	da, db := beta*((g[0]*a+g[4]*b)+(g[8]*c+g[12]*d)), beta*((g[4]*a+g[5]*b)+(g[9]*c+g[13]*d))
	dc, dd := beta*((g[8]*a+g[9]*b)+(g[10]*c+g[14]*d)), beta*((g[12]*a+g[13]*b)+(g[14]*c+g[15]*d))
	moved = theta[0]+da != theta[0] || theta[1]+db != theta[1] || theta[2]+dc != theta[2] || theta[3]+dd != theta[3]
	theta[0], theta[1], theta[2], theta[3] = theta[0]+da, theta[1]+db, theta[2]+dc, theta[3]+dd
	left := 1 - beta
	r[0], r[1], r[2], r[3] = left*a+e.rho*da, left*b+e.rho*db, left*c+e.rho*dc, left*d+e.rho*dd
	return moved
}
