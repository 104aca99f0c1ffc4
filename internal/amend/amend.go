// Package amend edits a spec's text, and leaves its comments and its layout as they are. It does not follow YAML's anchors,
// so whoever uses the result must parse it.
package amend

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// Document is a spec's text.
type Document struct{ text, masked string }

// New takes the text of a valid spec.
func New(text string) *Document {
	d := &Document{}
	d.replace(piece{}, strings.TrimRight(text, "\n")+"\n")
	return d
}

func (d *Document) String() string { return d.text }

func (d *Document) root() piece { return d.trim(0, len(d.text)) }

// Unused returns the name, with a number after it if the spec has that word already.
func (d *Document) Unused(name string) string {
	words := regexp.MustCompile(`[\pL\pN_]+`).FindAllString(d.text, -1)
	unused := name
	for n := 2; slices.Contains(words, unused); n++ {
		unused = name + "_" + strconv.Itoa(n)
	}
	return unused
}

// Define adds a name to a section, such as the constants or the signals. A section that is missing goes before the equations.
func (d *Document) Define(section, name, value string) {
	entry, root := name+": "+value, d.root()
	if p, found := d.find(root, section); found {
		d.add(p, entry)
		return
	}
	if d.isFlow(root) {
		d.add(root, section+": {"+entry+"}")
		return
	}
	for _, e := range d.entries(root) {
		if d.scalar(e.key) == "equations" {
			indent := strings.Repeat(" ", d.column(e.key.from))
			at := e.key.from - len(indent)
			for at > 0 && strings.HasPrefix(d.text[at-1-d.column(at-1):], indent+"#") { // the comments on the equations stay with them
				at -= 1 + d.column(at-1)
			}
			d.replace(piece{at, at}, indent+section+":\n"+indent+"  "+entry+"\n")
			return
		}
	}
}

// Set gives a key of a section a value, unless it has one.
func (d *Document) Set(section, key, value string) {
	p, _ := d.find(d.root(), section)
	if _, found := d.find(p, key); !found {
		d.Define(section, key, value)
	}
}

// AddParameter appends one to the spec's.
func (d *Document) AddParameter(name string) {
	switch p, _ := d.find(d.root(), "parameters"); {
	case d.isScalar(p):
		d.replace(p, "["+d.text[p.from:p.to]+", "+name+"]")
	case d.isList(p):
		d.add(p, name)
	default:
		d.add(p, name+": {}")
	}
}

// options returns the map that defines a signal, which it makes if need be. A name that is no signal yet is a column's.
func (d *Document) options(name string) piece {
	signal := func() (piece, bool) {
		signals, _ := d.find(d.root(), "signals")
		return d.find(signals, name)
	}
	switch p, found := signal(); {
	case !found:
		d.Define("signals", name, "{}")
	case p.from == p.to:
		d.replace(p, " {}")
	case d.isScalar(p):
		d.replace(p, "{expr: "+quote(d.scalar(p))+"}")
	}
	p, _ := signal()
	return p
}

// SetOption gives a signal an option, whose value is YAML.
func (d *Document) SetOption(signal, option, value string) {
	options := d.options(signal)
	if p, found := d.find(options, option); found {
		d.replace(p, value)
	} else if !d.isScalar(options) {
		d.add(options, option+": "+value)
	}
}

// Wrap replaces a signal's expression by a function of it.
func (d *Document) Wrap(signal string, wrap func(expression string) string) {
	expression := signal
	if p, found := d.find(d.options(signal), "expr"); found {
		expression = d.scalar(p)
	}
	d.SetOption(signal, "expr", quote(wrap(expression)))
}

func (d *Document) equations() (all []piece) {
	p, _ := d.find(d.root(), "equations")
	if !d.isList(p) {
		return []piece{p}
	}
	return d.items(p)
}

// Extend appends text to an equation.
func (d *Document) Extend(equation int, text string) {
	if all := d.equations(); equation < len(all) {
		d.rewrite(all[equation], func(old string) string { return old + text })
	}
}

// rewrite changes an expression, and keeps its line breaks unless it is in quotes.
func (d *Document) rewrite(p piece, change func(string) string) {
	if c := d.text[p.from]; c != '"' && c != '\'' {
		d.replace(p, change(d.text[p.from:p.to]))
	} else if old := d.scalar(p); change(old) != old {
		d.replace(p, quote(change(old)))
	}
}

// operand matches a column or a name as an expression spells it, or else text in quotes.
const operand = `col\(\s*(?:"[^"]*"|'[^']*')\s*\)|"[^"]*"|[\pL\pN_]+(?:\[\d+\]|\.[\pL\pN_]+)*`

// token matches the parts of an expression between which there may be spaces.
var token = regexp.MustCompile(operand + `|\S`)

// Alias defines a signal as the given operand or call, and puts it in that one's place in the equations and the other signals.
func (d *Document) Alias(name, spelling string) {
	bare := func(text string) string {
		if inner, found := strings.CutPrefix(text, "col("); found {
			return strings.Trim(inner[:len(inner)-1], ` "'`)
		}
		return strings.Join(token.FindAllString(text, -1), "")
	}
	pattern := operand
	if parts := token.FindAllString(spelling, -1); len(parts) > 1 {
		for i := range parts {
			parts[i] = regexp.QuoteMeta(parts[i])
		}
		pattern = strings.Join(parts, `\s*`) + "|" + operand
	}
	operands := regexp.MustCompile(pattern)
	users := d.equations()
	signals, _ := d.find(d.root(), "signals")
	for _, e := range d.entries(signals) {
		p, found := d.find(e.value, "expr")
		if d.isScalar(e.value) {
			p, found = e.value, e.value.from < e.value.to
		}
		if found && d.scalar(e.key) != spelling {
			users = append(users, p)
		}
	}
	slices.SortFunc(users, func(a, b piece) int { return b.from - a.from }) // an edit moves only what follows it
	for _, p := range users {
		d.rewrite(p, func(old string) string {
			return operands.ReplaceAllStringFunc(old, func(found string) string {
				if bare(found) == bare(spelling) {
					return name
				}
				return found
			})
		})
	}
	d.Define("signals", name, quote(spelling))
}
