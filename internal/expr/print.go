package expr

import (
	"strconv"
	"strings"
)

// printer gives up beyond maxPrinted nodes, since shared ones that have no name would be written out each time.
type printer struct {
	strings.Builder
	nodes int
}

const maxPrinted = 4 * MaxSize

// String writes the expression as Parse reads it, with signals and constants by name.
func (n *Node) String() string {
	var b printer
	n.print(&b, 0)
	return b.String()
}

// Operand is String, in brackets if it could not follow a * as it is.
func (n *Node) Operand() string {
	var b printer
	n.print(&b, bindsProduct)
	return b.String()
}

func (n *Node) infix() (text string, binds int) {
	for text, in := range infixes {
		if in.op == n.Op {
			return text, in.binds
		}
	}
	switch {
	case n.Op == Not:
		return "not ", bindsNot
	case n.Op == Neg:
		return "-", bindsProduct
	case n.Op == Number && n.Value < 0:
		return "", bindsProduct
	}
	return "", bindsAtom
}

// print brackets the node if it binds less than least.
func (n *Node) print(b *printer, least int) {
	b.nodes++
	if b.nodes > maxPrinted {
		b.WriteString("…")
		return
	}
	text, binds := n.infix()
	if binds < least {
		b.WriteByte('(')
		defer b.WriteByte(')')
	}
	switch {
	case n.Op == Number:
		b.WriteString(strconv.FormatFloat(n.Value, 'g', -1, 64))
	case n.Op == Column && n.Of == nil && !isPath(n.Text):
		b.WriteString("col(" + inQuotes(n.Text) + ")")
	case n.Op == Quote:
		b.WriteString(inQuotes(n.Text))
	case n.Op == List:
		n.printArgs(b, "[", "]")
	case n.Op <= Named:
		b.WriteString(n.Text)
	case binds == bindsAtom:
		n.printCall(b)
	case len(n.Args) == 1:
		b.WriteString(text)
		n.Args[0].print(b, binds)
	default:
		left, right := binds, binds+1
		if n.Op == Pow || binds == bindsComparison {
			left++
		}
		if binds < bindsProduct {
			text = " " + text + " "
		}
		n.Args[0].print(b, left)
		b.WriteString(text)
		n.Args[1].print(b, right)
	}
}

func (n *Node) printCall(b *printer) {
	name := n.Text
	for text, form := range forms {
		if form.op == n.Op && n.Text != Backward {
			name = text
		}
	}
	n.printArgs(b, name+"(", ")")
}

func (n *Node) printArgs(b *printer, before, after string) {
	b.WriteString(before)
	for i, a := range n.Args {
		if i > 0 {
			b.WriteString(", ")
		}
		a.print(b, 0)
	}
	b.WriteString(after)
}

func inQuotes(text string) string {
	return `"` + strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(text) + `"`
}

func isPath(text string) bool {
	tokens, err := lex(text)
	return err == nil && len(tokens) == 2 && tokens[0].kind == word && tokens[0].text == text
}
