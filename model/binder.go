package model

import (
	"fmt"
	"maps"
	"slices"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/suggest"
	"apefit/internal/system"
)

// binder finds in one log what the spec's leaves stand for. After an error it does nothing more.
type binder struct {
	*Program
	log system.Catalog
	// lookUp finds the leaves of a tree, and returns it with each either() that varies replaced by its choice.
	lookUp func(*expr.Node) *expr.Node
	err    error

	found   map[string]*expr.Node // by the text of a leaf that stands for an expression
	lacking map[*expr.Node][]string
	read    map[reading]bool
}

func newBinder(p *Program, log system.Catalog) *binder {
	b := &binder{Program: p, log: log, found: map[string]*expr.Node{}, lacking: map[*expr.Node][]string{}, read: map[reading]bool{}}
	b.lookUp = expr.Replacer(func(n *expr.Node) *expr.Node {
		switch {
		case b.err != nil:
			return n
		case n.Of != nil:
			if b.found[n.Text] == nil {
				b.found[n.Text] = b.findExpression(n)
			}
			return b.found[n.Text]
		case n.Op == expr.Column && b.binding.Columns[n.Text] == "":
			b.binding.Columns[n.Text], b.err = b.spec.findColumn(n.Text, log)
		}
		return nil
	})
	return b
}

func (b *binder) fail(leaf *expr.Node, format string, args ...any) {
	if b.err == nil {
		b.err = b.spec.origins[leaf.Text].errorf(format, args...)
	}
}

// findExpression binds a leaf that stands for an expression, and returns what takes its place.
func (b *binder) findExpression(leaf *expr.Node) *expr.Node {
	switch of := leaf.Of; {
	case b.log.Match == nil && (of.Op != expr.Either || leaf.Op == expr.Stored):
		b.fail(leaf, "%s needs the log itself, and Compile has only the names of its columns; pass the spec to apefit.Fit", leaf.Text)
	case of.Op == expr.Either:
		return b.choose(leaf)
	case of.Op == expr.Param:
		b.findValue(leaf)
	case of.Op == expr.Integral:
		integrand := b.lookUp(of.Args[0])
		b.binding.Columns[leaf.Text], b.binding.Integrals = leaf.Text, append(b.binding.Integrals, system.Integral{Column: leaf.Text, Integrand: integrand, Backward: of.Text == expr.Backward})
	default:
		b.match(leaf)
	}
	return leaf
}

func (b *binder) store(leaf *expr.Node, value float64) {
	b.binding.Values[leaf.Index-len(b.binding.Unknowns)] = value
}

func (b *binder) findValue(leaf *expr.Node) {
	name := leaf.Of.Args[0].Text
	if value, ok := b.log.Values[name]; ok {
		b.store(leaf, value)
		b.binding.Stores = append(b.binding.Stores, name)
		return
	}
	names := slices.Sorted(maps.Keys(b.log.Values))
	hint := "it has " + quoteAll(names)
	if near := suggest.Nearest(name, names, 3); len(near) > 0 {
		hint = "the nearest: " + quoteAll(near)
	} else if len(names) == 0 {
		hint = fmt.Sprintf("it stores none, so give the number, or a fallback as in either(%s, 1)", leaf.Text)
	}
	b.fail(leaf, "the log stores no value %.80q; %s", name, hint)
}

func (b *binder) match(leaf *expr.Node) {
	column, text := b.binding.Columns[b.lookUp(leaf.Of.Args[0]).Text], leaf.Of.Args[1].Text
	if !slices.Contains(b.log.Texts, column) {
		b.fail(leaf, "the column %q holds no text; compare it with a number, without quotes", column)
	}
	if b.err == nil {
		b.binding.Columns[leaf.Text], b.err = b.log.Match(column, text)
	}
}

func (b *binder) choose(leaf *expr.Node) *expr.Node {
	i := slices.IndexFunc(leaf.Of.Args, func(a *expr.Node) bool { return b.lacks(a) == nil })
	if i < 0 {
		b.fail(leaf, "the log has none of the alternatives of this either: it lacks %s; `apefit inspect` lists what it has", strings.Join(b.lacks(leaf), ", and "))
		return leaf
	}
	chosen := b.lookUp(leaf.Of.Args[i])
	if leaf.Op == expr.Stored {
		b.store(leaf, chosen.Evaluate(b.binding.Vector(nil)))
		return leaf
	}
	b.binding.Chosen[leaf.Text] = chosen
	if columns := chosen.Columns(); len(columns) == 1 {
		b.binding.Columns[leaf.Text] = b.binding.Columns[columns[0]]
	}
	return chosen
}

// lacks returns nil if the log has all that n needs. Otherwise it names the first thing missing, in each alternative.
func (b *binder) lacks(n *expr.Node) []string {
	missing, done := b.lacking[n]
	if done {
		return missing
	}
	switch {
	case n.Of != nil:
		missing = b.lacks(n.Of)
	case n.Op == expr.Column && len(matchColumns(n.Text, b.log)) == 0:
		missing = []string{fmt.Sprintf("the column %.80q", n.Text)}
	case n.Op == expr.Param:
		if _, ok := b.log.Values[n.Args[0].Text]; !ok && b.log.Match != nil {
			missing = []string{fmt.Sprintf("the stored value %.80q", n.Args[0].Text)}
		}
	}
	for _, a := range n.Args {
		own := b.lacks(a)
		if n.Op == expr.Either && own == nil {
			missing = nil
			break
		}
		for _, name := range own {
			if !slices.Contains(missing, name) {
				missing = append(missing, name)
			}
		}
		if n.Op != expr.Either && missing != nil {
			break
		}
	}
	b.lacking[n] = missing
	return missing
}
