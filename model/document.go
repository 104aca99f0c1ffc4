package model

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/goccy/go-yaml"
	"github.com/goccy/go-yaml/ast"
	"github.com/goccy/go-yaml/lexer"
	"github.com/goccy/go-yaml/parser"
	"github.com/goccy/go-yaml/token"
)

// The limits on a spec's YAML.
const (
	maxSpecBytes = 256 << 10
	maxNesting   = 32
	maxEntries   = 10000 // with every alias written out
)

// document is a spec's text.
type document struct {
	file    string
	lines   []string
	anchors map[string]*entry
}

func (d *document) excerpt(line, column int) string {
	if line < 1 || line > len(d.lines) {
		return ""
	}
	return pointAt(d.lines[line-1], column-1)
}

func (d *document) errorf(format string, args ...any) *Error {
	return &Error{File: d.file, Message: fmt.Sprintf(format, args...)}
}

type entryKind uint8

const (
	nothing entryKind = iota
	scalar
	list
	mapping
)

// entry is a YAML node. Scalars stay text, so that YAML's own guesses (y is true, 1e-3 is text) play no part.
type entry struct {
	document     *document
	line, column int
	kind         entryKind
	text         string
	untrimmed    string
	keys, items  []*entry
	size         int
}

func readDocument(file string, data []byte) (root *entry, err error) {
	d := &document{file: file, anchors: map[string]*entry{}}
	if bytes.Contains(data, []byte{0, 0, 0}) {
		return nil, d.errorf("this is a binary file, not a spec; the spec comes first, then the logs")
	}
	if len(data) > maxSpecBytes {
		return nil, d.errorf("a spec has a limit of %d KiB; if this is a log, the spec comes first, then the logs", maxSpecBytes>>10)
	}
	d.lines = tidyLines(decodeText(data))
	defer func() {
		if recover() != nil { // the YAML parser panics on some malformed input
			root, err = nil, d.errorf("this is not valid YAML; `apefit example spring` writes a spec to start from")
		}
	}()
	tokens := lexer.Tokenize(maskMinuses(d.lines))
	if err := d.checkTokens(tokens); err != nil {
		return nil, err
	}
	parsed, err := parser.Parse(tokens, 0)
	if err != nil {
		return nil, d.syntaxError(err)
	}
	for _, part := range parsed.Docs {
		if _, directive := part.Body.(*ast.DirectiveNode); part.Body == nil || directive {
			continue
		}
		if root != nil {
			return nil, d.at(part.Body.GetToken()).errorf("a second document begins here; a spec file holds one")
		}
		if root, err = d.convert(part.Body, 0); err != nil {
			return nil, err
		}
	}
	if root == nil || root.kind != mapping {
		return nil, d.errorf("this is not a spec: it needs the keys parameters and equations; the spec comes first, then the logs, and `apefit example spring` writes one to start from")
	}
	return root, nil
}

func (d *document) at(t *token.Token) *entry {
	e := &entry{document: d, size: 1}
	if t != nil && t.Position != nil {
		e.line, e.column = t.Position.Line, t.Position.Column
	}
	return e
}

// checkTokens applies the limits before the parser, whose time grows with the square of the nesting and of a map's length.
func (d *document) checkTokens(tokens token.Tokens) error {
	brackets, markers, line, entries := 0, 0, 0, 0
	for _, t := range tokens {
		if t.Position.Line != line {
			line, markers = t.Position.Line, 0
		}
		switch t.Type {
		case token.SequenceStartType, token.MappingStartType:
			brackets++
		case token.SequenceEndType, token.MappingEndType:
			brackets = max(brackets-1, 0)
		case token.SequenceEntryType, token.MappingKeyType, token.AnchorType, token.TagType:
			markers++
			entries++
		case token.CollectEntryType:
			markers = 0
		case token.MappingValueType:
			entries += 2
		}
		if brackets > maxNesting || markers > maxNesting {
			return d.at(t).tooDeep()
		}
		if entries > 2*maxEntries {
			return d.at(t).tooMany()
		}
	}
	return nil
}

func (e *entry) tooDeep() error {
	return e.errorf("lists and maps are nested beyond the limit of %d levels", maxNesting)
}

func (e *entry) tooMany() error {
	return e.errorf("with its aliases written out, the spec is beyond the limit of %d keys and values", maxEntries)
}

func (d *document) syntaxError(err error) error {
	var fault yaml.Error
	if !errors.As(err, &fault) {
		return d.errorf("this is not valid YAML: %v", err)
	}
	cure := "check the indentation, and put quotes around an expression that holds [ ] { } , : or #"
	if strings.Contains(fault.GetMessage(), "already defined") {
		cure = "keep one of the two"
	}
	return d.at(fault.GetToken()).errorf("this is not valid YAML: %.200s; %s", unmask(fault.GetMessage()), cure)
}

func (d *document) convert(node ast.Node, depth int) (e *entry, err error) {
	e = d.at(node.GetToken())
	if depth > maxNesting {
		return nil, e.tooDeep()
	}
	switch n := node.(type) {
	case *ast.NullNode:
	case *ast.StringNode:
		e.kind, e.text, e.untrimmed = scalar, strings.TrimSpace(unmask(n.Value)), n.Value
	case *ast.LiteralNode:
		e.kind, e.text = scalar, strings.TrimSpace(unmask(n.Value.Value))
	case *ast.TagNode:
		if !strings.HasPrefix(n.Start.Value, "!!") {
			return nil, e.errorf("YAML takes a leading ! for a tag; write not instead")
		}
		return d.convert(n.Value, depth+1)
	case *ast.MappingKeyNode:
		return d.convert(n.Value, depth+1)
	case *ast.AnchorNode:
		e, err = d.convert(n.Value, depth+1)
		d.anchors[n.Name.GetToken().Value] = e
	case *ast.AliasNode:
		if target := d.anchors[n.Value.GetToken().Value]; target != nil {
			return target, nil
		}
		return nil, e.errorf("no anchor of this name comes before the alias")
	case *ast.SequenceNode:
		e.kind = list
		for _, value := range n.Values {
			item, err := d.convert(value, depth+1)
			if err != nil {
				return nil, err
			}
			e.items, e.size = append(e.items, item), e.size+item.size
		}
	case *ast.MappingNode:
		err = d.convertPairs(e, n.Values, depth)
	case *ast.MappingValueNode:
		err = d.convertPairs(e, []*ast.MappingValueNode{n}, depth)
	default:
		e.kind, e.text = scalar, node.GetToken().Value
	}
	if err == nil && e.size > maxEntries {
		return nil, e.tooMany()
	}
	return e, err
}

func (d *document) convertPairs(e *entry, pairs []*ast.MappingValueNode, depth int) error {
	e.kind = mapping
	var merged []*entry
	seen := map[string]bool{}
	add := func(key, value *entry) {
		e.keys, e.items, e.size, seen[key.text] = append(e.keys, key), append(e.items, value), e.size+1+value.size, true
	}
	for _, pair := range pairs {
		key, err := d.convert(pair.Key, depth+1)
		if err != nil {
			return err
		}
		value, err := d.convert(pair.Value, depth+1)
		switch {
		case err != nil:
			return err
		case key.kind != scalar:
			return key.errorf("a key must be a plain name")
		case seen[key.text]:
			return key.errorf("%q is given twice; keep one of the two", key.text)
		case key.text == "<<" && value.kind == mapping:
			merged = append(merged, value)
		default:
			if value.kind == nothing {
				value = &entry{document: d, line: key.line, column: key.column, size: 1}
			}
			add(key, value)
		}
	}
	for _, other := range merged {
		for i, key := range other.keys {
			if !seen[key.text] {
				add(key, other.items[i])
			}
		}
	}
	return nil
}
