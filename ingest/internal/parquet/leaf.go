package parquet

import (
	"fmt"
	"math"
	"slices"
	"strings"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/schema"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

// leaf is one stored column. If it is inside lists, each of their items makes a column of the table.
type leaf struct {
	source.Column // without a name
	index         int
	descriptor    *schema.Column
	parts         []string // of the name; an index goes between each two
	lengths       []int    // of the lists that it is in, outermost first
	unsigned      bool
	ticks         float64     // stored integers in a unit of the value
	times         *cell.Times // for strings that are times
}

func newLeaf(index int, descriptor *schema.Column, durationTicks int64) *leaf {
	l := &leaf{index: index, descriptor: descriptor, ticks: 1}
	l.describeType(durationTicks)
	l.describePath()
	return l
}

var unitNames = map[float64]string{1: "s", 1e3: "ms", 1e6: "us", 1e9: "ns"}

var physicalNames = map[pq.Type]string{
	pq.Types.Boolean: "boolean", pq.Types.Int32: "int32", pq.Types.Int64: "int64", pq.Types.Float: "float32", pq.Types.Double: "float64",
}

func (l *leaf) describeType(durationTicks int64) {
	temporal := func(name string, ticks float64) {
		l.Type, l.Unit, l.Temporal, l.ticks = name, "s", true, ticks
		if unit := unitNames[ticks]; unit != "" && name != "date" {
			l.Type += "[" + unit + "]"
		}
	}
	ticks := map[schema.TimeUnitType]float64{schema.TimeUnitMillis: 1e3, schema.TimeUnitMicros: 1e6, schema.TimeUnitNanos: 1e9}
	physical := l.descriptor.PhysicalType()
	l.Type = physicalNames[physical]
	switch logical := l.descriptor.LogicalType().(type) {
	case schema.TimestampLogicalType:
		temporal("timestamp", ticks[logical.TimeUnit()])
	case schema.TimeLogicalType:
		temporal("time", ticks[logical.TimeUnit()])
		l.Period = 86400
	case schema.DateLogicalType:
		temporal("date", 1)
	case schema.IntervalLogicalType:
		temporal("interval", 1e3)
	case schema.DecimalLogicalType:
		l.Type, l.ticks = fmt.Sprintf("decimal(%d,%d)", logical.Precision(), logical.Scale()), math.Pow10(int(logical.Scale()))
	case schema.StringLogicalType, schema.EnumLogicalType:
		l.Type = "text"
		return
	case schema.Float16LogicalType:
		l.Type = "float16"
	case schema.IntLogicalType:
		l.Type, l.unsigned = fmt.Sprint("int", logical.BitWidth()), !logical.IsSigned()
		if l.unsigned {
			l.Type = "u" + l.Type
		}
	}
	if physical == pq.Types.Int96 {
		temporal("timestamp", 1e9)
	} else if durationTicks > 0 && l.Type == "int64" {
		temporal("duration", float64(durationTicks))
	}
	l.Numeric = l.Type != "" && l.descriptor.TypeLength() <= maxDecimalBytes
	if !l.Numeric {
		l.Type = "binary"
	}
}

// describePath names the leaf as its user would, without the groups that only carry a list.
func (l *leaf) describePath() {
	var path []schema.Node
	for node := l.descriptor.SchemaNode(); node.Parent() != nil; node = node.Parent() {
		path = append(path, node)
	}
	slices.Reverse(path)
	l.parts = []string{""}
	inList, isElement := false, false
	for i, node := range path {
		part := &l.parts[len(l.parts)-1]
		if i == 0 {
			*part = node.Name()
		} else if !inList && !isElement {
			*part += "." + node.Name()
		}
		// Old writers leave out the element: the repeated node is then the item itself.
		group, isGroup := node.(*schema.GroupNode)
		isElement = inList && isGroup && group.NumFields() == 1 && node.Name() != "array" && !strings.HasSuffix(node.Name(), "_tuple")
		if node.RepetitionType() == pq.Repetitions.Repeated {
			l.parts, l.lengths = append(l.parts, ""), append(l.lengths, 1)
		}
		_, inList = node.LogicalType().(schema.ListLogicalType)
		if _, isMap := node.LogicalType().(schema.MapLogicalType); isMap {
			l.Column = source.Column{Type: "a map"} // the position of an entry means nothing
		}
	}
}

// items is the number of columns that the leaf makes.
func (l *leaf) items() int {
	n := 1
	if l.Numeric {
		for _, length := range l.lengths {
			n = min(n*length, math.MaxInt32)
		}
	}
	return n
}

func (l *leaf) name(item int) string {
	if !l.Numeric {
		return strings.Join(l.parts, "")
	}
	name := ""
	for level, length := range slices.Backward(l.lengths) {
		name, item = fmt.Sprintf("[%d]%s%s", item%length, l.parts[level+1], name), item/length
	}
	return l.parts[0] + name
}

// advance moves a position in nested lists on to an entry with the given repetition level.
func advance(position []int, repetition int16) {
	if repetition > 0 {
		position[repetition-1]++
	}
	clear(position[repetition:])
}

// item flattens a position, or returns -1 if it is beyond the known lengths.
func (l *leaf) item(position []int) (item int) {
	for level, i := range position {
		if i >= l.lengths[level] {
			return -1
		}
		item = item*l.lengths[level] + i
	}
	return item
}
