package amend

import (
	"regexp"
	"strconv"
	"strings"
)

// piece is a range of the text, with no space or comment at either end.
type piece struct{ from, to int }

// pair is an entry of a map. An entry of a list has a value alone.
type pair struct{ key, value piece }

var (
	// opaque finds comments, and quotes that open a YAML scalar or an expression's text.
	opaque    = regexp.MustCompile(`(?m)(?:^|\s)#.*|^(?:---|\.\.\.|%.*)$|"(?:[^"\\]|\\[\s\S])*"|'(?:[^'\n]|'')*'`)
	keyEnd    = regexp.MustCompile(`^(?:"x*" *:|[^\s\[{][^:\n]*:(?:\s|$))`)
	plainText = regexp.MustCompile(`^[\pL\pN_(][\pL\pN_ ()+*/^.=<>-]*$`)
)

// mask returns the text with blanks for its comments and x for what is quoted, so that only its structure is left.
func mask(text string) string {
	return opaque.ReplaceAllStringFunc(text, func(found string) string {
		switch found[0] {
		case '"', '\'':
			return `"` + strings.Repeat("x", len(found)-2) + `"`
		case '\n':
			return "\n" + strings.Repeat(" ", len(found)-1)
		}
		return strings.Repeat(" ", len(found))
	})
}

func (d *Document) trim(from, to int) piece {
	text := d.masked[from:to]
	if strings.TrimSpace(text) == "" {
		return piece{from, from}
	}
	return piece{to - len(strings.TrimLeft(text, " \n")), from + len(strings.TrimRight(text, " \n"))}
}

func (d *Document) column(at int) int { return at - strings.LastIndexByte(d.text[:at], '\n') - 1 }

func (d *Document) lineEnd(at int) int { return at + strings.IndexByte(d.text[at:], '\n') }

func (d *Document) isFlow(p piece) bool {
	return p.from < p.to && (d.masked[p.from] == '[' || d.masked[p.from] == '{')
}

func (d *Document) isList(p piece) bool {
	text := d.masked[p.from:p.to]
	return strings.HasPrefix(text, "[") || strings.HasPrefix(text, "- ") || strings.HasPrefix(text, "-\n")
}

func (d *Document) isScalar(p piece) bool {
	return !d.isFlow(p) && !d.isList(p) && !keyEnd.MatchString(d.masked[p.from:p.to])
}

// entries splits a list or a map.
func (d *Document) entries(p piece) (all []pair) {
	if d.isScalar(p) {
		return nil
	}
	for _, item := range d.items(p) {
		key := keyEnd.FindString(d.masked[item.from:item.to])
		switch colon := item.from + strings.LastIndexByte(key, ':'); {
		case d.isList(p):
			all = append(all, pair{value: item})
		case key == "":
			all = append(all, pair{item, piece{item.to, item.to}})
		default:
			all = append(all, pair{d.trim(item.from, colon), d.trim(colon+1, item.to)})
		}
	}
	return all
}

func (d *Document) items(p piece) (all []piece) {
	flow, list := d.isFlow(p), d.isList(p)
	from, depth, indent := p.from, 0, d.column(p.from)
	cut := func(at, next int) {
		if flow && from == p.from || !flow && list {
			from++ // the bracket or the dash
		}
		if item := d.trim(from, at); item.from < item.to {
			all = append(all, item)
		}
		from = next
	}
	for i := p.from; i < p.to; i++ {
		c := d.masked[i]
		first := i > p.from && c != ' ' && c != '\n' && d.masked[i-1] <= ' ' && d.column(i) == indent && strings.TrimSpace(d.masked[i-indent:i]) == ""
		if flow && depth == 1 && (c == ',' || c == ']' || c == '}') {
			cut(i, i+1)
		} else if !flow && depth == 0 && first && list == (c == '-') {
			cut(i, i)
		}
		depth += strings.Count("[{", string(c)) - strings.Count("]}", string(c))
	}
	if !flow {
		cut(p.to, p.to)
	}
	return all
}

// find returns the value of a key in a map.
func (d *Document) find(p piece, key string) (piece, bool) {
	for _, e := range d.entries(p) {
		if d.scalar(e.key) == key {
			return e.value, true
		}
	}
	return piece{}, false
}

// scalar returns a value's text on one line, without its quotes.
func (d *Document) scalar(p piece) string {
	text := d.text[p.from:p.to]
	if len(text) > 1 && text[0] == '\'' {
		return strings.ReplaceAll(text[1:len(text)-1], "''", "'")
	}
	if strings.HasPrefix(text, ">") || strings.HasPrefix(text, "|") {
		_, text, _ = strings.Cut(text, "\n")
	}
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = strings.TrimSpace(line)
	}
	text = strings.Join(lines, " ")
	if unquoted, err := strconv.Unquote(text); err == nil {
		return unquoted
	}
	return text
}

// quote writes a scalar so that it may stand anywhere.
func quote(text string) string {
	if plainText.MatchString(text) {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", "''") + "'"
}

func (d *Document) replace(p piece, with string) {
	d.text = d.text[:p.from] + with + d.text[p.to:]
	d.masked = mask(d.text)
}

// add appends an entry to a list or a map, in the style that it has.
func (d *Document) add(p piece, entry string) {
	items := d.items(p)
	switch {
	case d.isFlow(p) && len(items) == 0:
		d.replace(piece{p.from + 1, p.from + 1}, entry)
	case d.isFlow(p):
		end := items[len(items)-1].to
		d.replace(piece{end, end}, ", "+entry)
	default:
		if d.isList(p) {
			entry = "- " + entry
		}
		d.replace(piece{d.lineEnd(p.to), d.lineEnd(p.to)}, "\n"+strings.Repeat(" ", d.column(p.from))+entry)
	}
}
