package flight

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"

	"apefit/ingest/internal/source"
)

// Kind is how a field is stored.
type Kind uint8

// The kinds of field. In a Field, all are little-endian.
const (
	Text Kind = iota
	Bool
	Int8
	Uint8
	Int16
	Uint16
	Int32
	Uint32
	Int64
	Uint64
	Float16
	Float32
	Float64
)

// Size is the number of bytes of one value, or of one character.
func (k Kind) Size() int { return [...]int{1, 1, 1, 1, 2, 2, 4, 4, 8, 8, 2, 4, 8}[k] }

func (k Kind) String() string {
	return [...]string{"text", "boolean", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64", "float16", "float32", "float64"}[k]
}

// Field is one value in a record.
type Field struct {
	Name        string
	Unit        string
	Kind        Kind
	Offset      int
	Divisor     float64 // 0 for none
	Length      int     // of Text, in bytes; 0 for the rest of the record
	Shift, Bits int     // of a bit-field: the bits below it, and its own
	Unreadable  string  // what it holds, if that is neither a number nor text
}

// Text returns a Text field up to its first NUL.
func (f *Field) Text(record []byte) []byte {
	text := record[f.Offset:]
	if f.Length > 0 {
		text = text[:min(f.Length, len(text))]
	}
	text, _, _ = bytes.Cut(text, []byte{0})
	return text
}

// Value decodes the field, which must not be Text, from a record.
func (f *Field) Value(record []byte) float64 {
	if f.Bits > 0 {
		return f.bitField(record)
	}
	v := f.Kind.Decode(record[f.Offset:], false)
	if f.Divisor != 0 {
		return v / f.Divisor
	}
	return v
}

func (f *Field) bitField(record []byte) float64 {
	var word [8]byte
	copy(word[:], record[f.Offset:][:f.Kind.Size()])
	top := binary.LittleEndian.Uint64(word[:]) << (64 - f.Shift - f.Bits)
	if f.Kind == Int8 || f.Kind == Int16 || f.Kind == Int32 || f.Kind == Int64 {
		return float64(int64(top) >> (64 - f.Bits))
	}
	return float64(top >> (64 - f.Bits))
}

// Decode returns the number with which b starts.
func (k Kind) Decode(b []byte, bigEndian bool) float64 {
	if bigEndian {
		var swapped [8]byte
		slices.Reverse(swapped[:copy(swapped[:], b[:k.Size()])])
		b = swapped[:]
	}
	switch k {
	case Float32:
		return float64(math.Float32frombits(binary.LittleEndian.Uint32(b)))
	case Float64:
		return math.Float64frombits(binary.LittleEndian.Uint64(b))
	case Float16:
		return source.Float16(binary.LittleEndian.Uint16(b))
	case Bool, Int8:
		return float64(int8(b[0]))
	case Int16:
		return float64(int16(binary.LittleEndian.Uint16(b)))
	case Uint16:
		return float64(binary.LittleEndian.Uint16(b))
	case Int32:
		return float64(int32(binary.LittleEndian.Uint32(b)))
	case Uint32:
		return float64(binary.LittleEndian.Uint32(b))
	case Int64:
		return float64(int64(binary.LittleEndian.Uint64(b)))
	case Uint64:
		return float64(binary.LittleEndian.Uint64(b))
	}
	return float64(b[0])
}

// CanStamp reports whether the field is wide enough for a clock.
func (f *Field) CanStamp() bool {
	return f.Divisor == 0 && (f.Kind == Uint64 || f.Kind == Int64 || f.Kind == Uint32 || f.Kind == Int32)
}

// Stamp decodes a field that CanStamp.
func (f *Field) Stamp(record []byte) int64 {
	if f.Kind == Uint64 || f.Kind == Int64 {
		return int64(binary.LittleEndian.Uint64(record[f.Offset:]))
	}
	return int64(binary.LittleEndian.Uint32(record[f.Offset:]))
}
