package parquet

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
)

const (
	// MaxFooter is the size in bytes of the largest metadata.
	MaxFooter = 64 << 20
	// MaxDepth is how deep groups may be nested in the schema. A list takes two levels.
	MaxDepth = 64
)

// checkFooter walks the metadata before the library does, which would allocate whatever a damaged length asks for.
func checkFooter(content *io.SectionReader) error {
	var end [8]byte
	if _, err := content.ReadAt(end[:], max(content.Size()-8, 0)); err != nil || string(end[4:7]) != "PAR" {
		return errors.New("the Parquet file has no footer: it was cut short, or its writer never closed it; write or copy it again")
	}
	if end[7] == 'E' {
		return errors.New("the Parquet file is encrypted; write it again without encryption")
	}
	size := int64(binary.LittleEndian.Uint32(end[:]))
	if size > content.Size()-12 {
		return errDamagedFooter
	}
	if size > MaxFooter {
		return fmt.Errorf("the Parquet metadata takes %d bytes, above the limit of %d; write the file with larger row groups", size, MaxFooter)
	}
	w := thriftWalker{data: make([]byte, size)}
	if _, err := content.ReadAt(w.data, content.Size()-8-size); err != nil {
		return err
	}
	w.structure(0, func(id int64, kind byte) bool {
		if id != schemaField || kind != thriftList {
			return false
		}
		w.schema()
		return true
	})
	return w.err
}

var errDamagedFooter = errors.New("the Parquet metadata is damaged; write or copy the file again")

// Field numbers in parquet.thrift, and types of Thrift's compact protocol.
const (
	schemaField   = 2
	childrenField = 5

	thriftTrue, thriftFalse, thriftByte, thriftI16, thriftI32, thriftI64 = 1, 2, 3, 4, 5, 6
	thriftDouble, thriftBinary, thriftList, thriftSet, thriftStruct      = 7, 8, 9, 10, 12
)

type thriftWalker struct {
	data []byte
	err  error
}

func (w *thriftWalker) fail(err error) {
	w.data = nil
	if w.err == nil {
		w.err = err
	}
}

func (w *thriftWalker) skip(n uint64) {
	if n > uint64(len(w.data)) {
		w.fail(errDamagedFooter)
		return
	}
	w.data = w.data[n:]
}

func (w *thriftWalker) byte() (b byte) {
	if len(w.data) > 0 {
		b = w.data[0]
	}
	w.skip(1)
	return b
}

func (w *thriftWalker) unsigned() uint64 {
	v, n := binary.Uvarint(w.data)
	if n <= 0 {
		w.fail(errDamagedFooter)
		return 0
	}
	w.data = w.data[n:]
	return v
}

func (w *thriftWalker) signed() int64 {
	v := w.unsigned()
	return int64(v>>1) ^ -int64(v&1)
}

func (w *thriftWalker) listHeader() (length uint64, kind byte) {
	header := w.byte()
	length = uint64(header >> 4)
	if length == 15 {
		length = w.unsigned()
	}
	return length, header & 15
}

// structure skips the fields that take, if it is given, does not consume.
func (w *thriftWalker) structure(depth int, take func(id int64, kind byte) bool) {
	for id := int64(0); ; {
		header := w.byte()
		if header == 0 {
			return
		}
		id += int64(header >> 4)
		if header>>4 == 0 {
			id = w.signed()
		}
		kind := header & 15
		taken := take != nil && take(id, kind)
		// A field's header holds its truth value.
		if !taken && kind != thriftTrue && kind != thriftFalse {
			w.value(kind, depth+1)
		}
	}
}

func (w *thriftWalker) value(kind byte, depth int) {
	if depth > 16 {
		w.fail(errDamagedFooter)
		return
	}
	switch kind {
	case thriftTrue, thriftFalse, thriftByte:
		w.skip(1)
	case thriftI16, thriftI32, thriftI64:
		w.unsigned()
	case thriftDouble:
		w.skip(8)
	case thriftBinary:
		w.skip(w.unsigned())
	case thriftList, thriftSet:
		for length, kind := w.listHeader(); length > 0 && w.err == nil; length-- {
			w.value(kind, depth+1)
		}
	case thriftStruct:
		w.structure(depth, nil)
	default:
		w.fail(errDamagedFooter)
	}
}

// schema follows the tree that the list of schema elements spells out.
func (w *thriftWalker) schema() {
	var open []int64 // children still to come, for each group
	for left, _ := w.listHeader(); left > 0 && w.err == nil; left-- {
		var children int64
		w.structure(1, func(id int64, kind byte) bool {
			if id != childrenField || kind != thriftI32 {
				return false
			}
			children = w.signed()
			return true
		})
		if children < 0 || uint64(children) >= left {
			w.fail(errDamagedFooter)
		}
		if len(open) > 0 {
			open[len(open)-1]--
		}
		open = append(open, children)
		if len(open) > MaxDepth+2 { // the root and the leaf do not count
			w.fail(fmt.Errorf("the Parquet schema is nested deeper than the limit of %d levels; flatten it", MaxDepth))
		}
		for len(open) > 0 && open[len(open)-1] == 0 {
			open = open[:len(open)-1]
		}
	}
}
