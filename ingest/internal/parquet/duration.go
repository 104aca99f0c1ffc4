package parquet

import (
	"encoding/base64"
	"encoding/binary"
	"errors"
)

// Slots and constants of Arrow's Message.fbs and Schema.fbs.
const (
	messageHeader, schemaFields             = 2, 1
	fieldTypeKind, fieldType, fieldChildren = 2, 3, 5
	durationKind, durationUnit, millisecond = 18, 0, 1
)

// durationUnits returns, for each leaf, the ticks in a second if it is a duration, and otherwise 0.
// Parquet has no such type: pandas and Polars store integers, and say what they are in an Arrow schema among the metadata.
// Arrow's own decoder allocates by lengths that it does not check. Metadata that cannot be followed is ignored.
func durationUnits(encoded *string, leaves int) []int64 {
	var units []int64
	err := guarded(func() error {
		if encoded == nil {
			return nil
		}
		data, err := base64.StdEncoding.DecodeString(*encoded)
		if err != nil {
			return err
		}
		if data[0] == 0xff { // the continuation mark, which old writers leave out
			data = data[4:]
		}
		buffer := flatBuffer(data[4:])
		schema := buffer.follow(buffer.slot(buffer.follow(0), messageHeader))
		return buffer.collect(buffer.slot(schema, schemaFields), 0, leaves, &units)
	})
	if err != nil || len(units) != leaves {
		return make([]int64, leaves)
	}
	return units
}

// flatBuffer is read by position. A position outside it panics.
type flatBuffer []byte

func (b flatBuffer) uint16(at int) int { return int(binary.LittleEndian.Uint16(b[at:])) }
func (b flatBuffer) int32(at int) int  { return int(int32(binary.LittleEndian.Uint32(b[at:]))) }
func (b flatBuffer) follow(at int) int { return at + b.int32(at) }

// slot returns the position of a table's field, or -1 if it is left out.
func (b flatBuffer) slot(table, index int) int {
	layout := table - b.int32(table)
	if entry := 4 + 2*index; entry < b.uint16(layout) && b.uint16(layout+entry) != 0 {
		return table + b.uint16(layout+entry)
	}
	return -1
}

// collect appends the units of the leaves under a vector of fields, depth first as Parquet orders them.
func (b flatBuffer) collect(fields, depth, leaves int, units *[]int64) error {
	vector := b.follow(fields)
	for i := range b.int32(vector) {
		if depth > MaxDepth || len(*units) >= leaves {
			return errors.New("the schemas differ")
		}
		field := b.follow(vector + 4 + 4*i)
		if children := b.slot(field, fieldChildren); children >= 0 && b.int32(b.follow(children)) > 0 {
			if err := b.collect(children, depth+1, leaves, units); err != nil {
				return err
			}
			continue
		}
		var ticks int64
		if kind := b.slot(field, fieldTypeKind); kind >= 0 && b[kind] == durationKind {
			unit := millisecond
			if at := b.slot(b.follow(b.slot(field, fieldType)), durationUnit); at >= 0 {
				unit = b.uint16(at)
			}
			ticks = [...]int64{1, 1e3, 1e6, 1e9}[unit]
		}
		*units = append(*units, ticks)
	}
	return nil
}
