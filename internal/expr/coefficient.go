package expr

import (
	"cmp"
	"fmt"
	"maps"
	"math"
	"slices"
)

// The keys of the parts that have no coefficient. Any other key stands for one.
const (
	Known = -1 // the part that holds no unknown
	Inner = -2 // the part whose unknowns cannot be pulled out, such as sin(a*x)
)

// monomial is a product of powers, by factor. In this form a*b and b*a are one coefficient, and R*C/C is R.
type monomial map[int]float64

// coefficients gives each monomial in the unknowns a key. Its factors are unknowns, or functions of them such as exp(a).
type coefficients struct {
	factors   []*Node
	byHash    map[uint64][]int // the factors
	monomials []monomial       // by key
	nodes     []*Node          // by key
	keys      map[string]int
	work      int // operations made so far
}

// factor returns the key of a function of the unknowns that is not taken apart.
func (c *coefficients) factor(n *Node) int {
	for _, i := range c.byHash[n.hash] {
		if Same(c.factors[i], n) {
			return c.key(monomial{i: 1})
		}
	}
	i := len(c.factors)
	c.factors, c.byHash[n.hash] = append(c.factors, n), append(c.byHash[n.hash], i)
	return c.key(monomial{i: 1})
}

// times returns the key of a·b^power.
func (c *coefficients) times(a, b int, power float64) int {
	if b < 0 {
		return max(a, Known)
	}
	product := monomial{}
	if a >= 0 {
		product = maps.Clone(c.monomials[a])
	}
	for factor, p := range c.monomials[b] {
		product[factor] += p * power
		if product[factor] == 0 {
			delete(product, factor)
		}
	}
	return c.key(product)
}

func (c *coefficients) key(m monomial) int {
	if len(m) == 0 {
		return Known
	}
	c.work += len(m)
	text := fmt.Sprint(m) // in the order of the factors
	if key, ok := c.keys[text]; ok {
		return key
	}
	c.work += len(m)
	above, below := Constant(1), Constant(1)
	for _, i := range slices.Sorted(maps.Keys(m)) {
		factor := c.factors[i]
		if math.Abs(m[i]) != 1 {
			factor = New(Pow, factor, Constant(math.Abs(m[i])))
		}
		if m[i] > 0 {
			above = Product(Mul, above, factor)
		} else {
			below = Product(Mul, below, factor)
		}
	}
	c.keys[text], c.monomials, c.nodes = len(c.nodes), append(c.monomials, m), append(c.nodes, Product(Div, above, below))
	return c.keys[text]
}

// Coefficient returns what the part under a key is multiplied by. That of one unknown is its leaf.
func (c *coefficients) Coefficient(key int) *Node {
	if key < 0 {
		return Constant(1)
	}
	return c.nodes[key]
}

// Ratio returns the quotient of two coefficients, less their common factors.
func (c *coefficients) Ratio(above, below int) *Node { return c.Coefficient(c.times(above, below, -1)) }

// Keys returns those of the parts that have a coefficient, in the order of the first unknown in each.
func (c *coefficients) Keys(parts Parts) []int {
	first := map[int]int{}
	for key := range parts {
		if key < 0 {
			continue
		}
		first[key] = math.MaxInt
		c.nodes[key].Walk(func(n *Node) bool {
			if n.Op == Parameter || n.Op == Auto {
				first[key] = min(first[key], n.Index)
			}
			return n.HasUnknown()
		})
	}
	return slices.SortedFunc(maps.Keys(first), func(a, b int) int { return cmp.Or(first[a]-first[b], a-b) })
}
