// Package mat reads the numeric arrays of MATLAB's MAT-files of versions 5 to 7, as "MAT-File Format" describes them.
//
// Open finds where each array lies, and inflates compressed variables into a temporary file. Read fetches some rows of each
// column at a time.
package mat

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"slices"
	"strconv"

	"github.com/klauspost/compress/zlib"

	"apefit/ingest/internal/label"
	"apefit/ingest/internal/source"
)

const (
	// MaxInflated is the size in bytes to which the compressed variables of a file may inflate together.
	MaxInflated = 2 << 30
	// MaxArrays is the most variables, fields and cells that a file may have.
	MaxArrays = 1 << 18
	// MaxDepth is how deep structs and cells may be nested.
	MaxDepth = 64
	// MaxName is the length of the longest path of a field.
	MaxName = 1024
	// MaxItems is the most columns that one matrix makes.
	MaxItems = 4096

	fileHeader = 128 // text, an offset, a version and a mark of the byte order
)

// Matches reports whether head is the start of a MAT-file of version 5 to 7.
func Matches(head []byte) bool {
	return len(head) >= fileHeader && (string(head[124:128]) == "\x00\x01IM" || string(head[124:128]) == "\x01\x00MI")
}

// Table is an open MAT-file. Columns of equal length are one topic.
type Table struct {
	source.Notes
	order    binary.ByteOrder
	arrays   []array
	walked   int
	columns  []source.Column
	vectors  []vector // of each column
	warnings []source.Warning
}

// variable is a top-level element.
type variable struct {
	element
	inflated int64 // its size, if it is compressed
}

// Open lists the arrays of a file that Matches. It asks scratch for an empty file if it needs one.
func Open(content *io.SectionReader, scratch func() (*os.File, error)) (*Table, error) {
	t := &Table{order: binary.LittleEndian}
	file := &parser{Table: t, content: content}
	if mark, err := file.bytes(126, 128); err != nil {
		return nil, err
	} else if mark[0] == 'M' {
		t.order = binary.BigEndian
	}
	variables, err := file.variables(content.Size())
	if err != nil {
		return nil, err
	}
	z := inflater{scratch: scratch}
	for _, v := range variables {
		if v.kind == miCompressed {
			err = z.walk(file, v)
		} else {
			err = file.walk(v.element, "", 0)
		}
		if err != nil {
			return nil, explain(v.element, err)
		}
	}
	return t, t.list()
}

func explain(e element, err error) error {
	_, isLimit := errors.AsType[limitError](err)
	if _, isSystem := errors.AsType[*fs.PathError](err); isLimit || isSystem {
		return err
	}
	return fmt.Errorf("the variable at byte %d is damaged (%w); save or copy the file again", e.start-8, err)
}

// variables finds the top-level elements, and checks what they claim to inflate to before any is inflated.
func (p *parser) variables(size int64) (variables []variable, err error) {
	var total int64
	var z inflater
	for at := int64(fileHeader); at < size; {
		rest := element{start: at, end: size}
		e, err := p.next(&rest)
		if err == errDamaged {
			p.warnings = append(p.warnings, source.Warningf(source.Truncated, "the file is cut off inside the variable at byte %d, which was dropped with any after it", at))
			break
		} else if err != nil {
			return nil, err
		}
		v := variable{element: e}
		at = rest.start
		if e.kind == miCompressed {
			at = e.end // it is not padded
			var tag [8]byte
			if err := z.start(p.content, e); err != nil {
				return nil, explain(e, err)
			}
			if _, err := io.ReadFull(z.reader, tag[:]); err != nil {
				return nil, explain(e, err)
			}
			v.inflated = 8 + int64(p.order.Uint32(tag[4:]))
		} else if e.kind != miMatrix {
			return nil, explain(e, fmt.Errorf("it has the unknown type %d", e.kind))
		}
		total += v.inflated
		if total > MaxInflated {
			return nil, fmt.Errorf("the compressed variables inflate to more than the limit of %d bytes; save fewer, or save them with '-nocompression' or '-v6'", int64(MaxInflated))
		}
		if len(variables) == source.MaxColumns {
			return nil, source.ErrTooManyColumns
		}
		variables = append(variables, v)
	}
	return variables, nil
}

// inflater appends compressed variables to one temporary file.
type inflater struct {
	scratch  func() (*os.File, error)
	file     *os.File
	size     int64
	buffered *bufio.Reader
	reader   io.ReadCloser
}

func (z *inflater) start(content io.ReaderAt, e element) (err error) {
	section := io.NewSectionReader(content, e.start, e.end-e.start)
	if z.reader == nil {
		z.buffered = bufio.NewReader(section)
		z.reader, err = zlib.NewReader(z.buffered)
		return err
	}
	z.buffered.Reset(section)
	return z.reader.(zlib.Resetter).Reset(z.buffered, nil)
}

func (z *inflater) walk(file *parser, v variable) (err error) {
	if z.file == nil {
		if z.file, err = z.scratch(); err != nil {
			return limitError(err.Error())
		}
	}
	if err := z.start(file.content, v.element); err != nil {
		return err
	}
	// Reading on to the end of the stream has its checksum verified. Up to seven bytes of padding may come first.
	n, err := io.Copy(z.file, io.LimitReader(z.reader, v.inflated+8))
	if err != nil {
		return err
	}
	if n == v.inflated+8 {
		return errors.New("it inflates to more than it says")
	}
	p, rest := &parser{Table: file.Table, content: z.file}, element{start: z.size, end: z.size + n}
	z.size += n
	e, err := p.next(&rest)
	if err != nil {
		return err
	}
	return p.walk(e, "", 0)
}

// list makes the columns.
func (t *Table) list() error {
	var clockLengths []int64
	for _, a := range t.arrays {
		if len(a.dimensions) == 1 && label.ClockWord(a.name) != "" && !slices.Contains(clockLengths, a.dimensions[0]) {
			clockLengths = append(clockLengths, a.dimensions[0])
		}
	}
	var names []string
	for i := range t.arrays {
		a := &t.arrays[i]
		vectors := a.vectors(clockLengths)
		if vectors == nil {
			names, t.columns, t.vectors = append(names, a.name), append(t.columns, source.Column{Type: a.class}), append(t.vectors, vector{})
		}
		for j, v := range vectors {
			name := a.name
			if len(vectors) > 1 {
				name += "[" + strconv.Itoa(j) + "]"
			}
			names, t.vectors = append(names, name), append(t.vectors, v)
			t.columns = append(t.columns, source.Column{Type: a.class, Numeric: true, Topic: strconv.FormatInt(v.length, 10)})
		}
		if len(names) > source.MaxColumns {
			return source.ErrTooManyColumns
		}
	}
	for i, name := range label.Unique(names) {
		t.columns[i].Name = name
	}
	return t.requireSignals()
}

func (t *Table) requireSignals() error {
	switch {
	case slices.ContainsFunc(t.columns, func(c source.Column) bool { return c.Numeric }):
		return nil
	case t.warnings != nil:
		return errors.New(t.warnings[0].Message + "; copy the file again")
	case len(t.columns) > 0:
		return source.Unsupportedf("%.60q holds %s, and no variable is a vector or a matrix of real numbers; save the signals as such, or export them with writetable", t.columns[0].Name, t.columns[0].Type)
	}
	return fmt.Errorf("%w: it is a MATLAB file with no vector or matrix of numbers", source.ErrNotALog)
}

// Columns describes the columns.
func (t *Table) Columns() []source.Column { return t.columns }

// SeparateVariables makes a Table a source.Unaligned.
func (t *Table) SeparateVariables() {}
