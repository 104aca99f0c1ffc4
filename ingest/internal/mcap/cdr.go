package mcap

import (
	"bytes"
	"math"

	"apefit/ingest/internal/flight"
)

// decoder walks a message in the Common Data Representation as ROS 2 writes it: four bytes that give the byte order,
// and then the fields, each number aligned to its size. A sequence or a string begins with a 32-bit length.
type decoder struct {
	data      []byte
	at        int
	bigEndian bool
	failed    bool

	stamp   int64 // the header's, in ns
	grew    bool  // a sequence is longer than any before it
	measure bool  // note the longest sequences

	// What to deliver.
	slots  []int // for each of the topic's columns, its place in row, or -1
	wanted []flight.Wanted
	row    []float64
}

// unwanted is the first column of a field that is only to be passed over.
const unwanted = -1

// maxPadding is what a writer may add to round a message's size up.
const maxPadding = 7

// decode reports whether a message fits the schema from its first byte to its last.
func (d *decoder) decode(root *field, message []byte) bool {
	if len(message) < 4 || message[0] != 0 || message[1] > 1 {
		return false
	}
	d.data, d.at, d.bigEndian, d.failed, d.grew, d.stamp = message[4:], 0, message[1] == 0, false, false, 0
	column := unwanted
	if d.row != nil {
		column = 0
	}
	for i := range d.row {
		d.row[i] = math.NaN()
	}
	d.item(root, column)
	return !d.failed && len(d.data)-d.at <= maxPadding
}

// take returns the next count values of a size, or nil if the message ends first.
func (d *decoder) take(count, size int) []byte {
	start := (d.at + size - 1) &^ (size - 1)
	if d.failed || start > len(d.data) || count > (len(d.data)-start)/size {
		d.failed = true
		return nil
	}
	d.at = start + count*size
	return d.data[start:d.at]
}

func (d *decoder) length() int {
	if word := d.take(1, 4); word != nil {
		return int(min(flight.Uint32.Decode(word, d.bigEndian), math.MaxInt32))
	}
	return 0
}

func (d *decoder) field(f *field, column int) {
	if !f.isArray {
		d.item(f, column)
		return
	}
	count := f.count
	if count == 0 {
		count = d.length()
	}
	if count > f.longest && d.measure {
		f.longest = count
	}
	d.grew = d.grew || count > f.longest
	shown := 0
	if column != unwanted && !f.hidden {
		shown = min(count, f.longest)
	}
	for i := 0; i < shown && !d.failed; i++ {
		d.item(f, column+i*f.itemWidth)
	}
	if !f.nested && f.kind != flight.Text && count > shown {
		d.take(count-shown, f.kind.Size())
		return
	}
	for i := shown; i < count && !d.failed; i++ {
		d.item(f, unwanted)
	}
}

func (d *decoder) item(f *field, column int) {
	if f.nested {
		d.message(f, column)
		return
	}
	var value []byte
	if f.kind == flight.Text {
		value = d.take(d.length(), 1)
	} else {
		value = d.take(1, f.kind.Size())
	}
	if d.failed || column == unwanted || d.slots[column] < 0 {
		return
	}
	slot := d.slots[column]
	if f.kind == flight.Text {
		d.row[slot] = d.wanted[slot].Lexicon.Code(bytes.TrimSuffix(value, []byte{0}))
	} else {
		d.row[slot] = f.kind.Decode(value, d.bigEndian)
	}
}

func (d *decoder) message(f *field, column int) {
	if len(f.fields) == 0 {
		d.take(1, 1) // ROS gives an empty message one byte
	}
	if f.isHeader {
		before := d.at
		if stamp := d.take(2, 4); stamp != nil {
			d.stamp = 1e9*int64(flight.Int32.Decode(stamp, d.bigEndian)) + int64(flight.Uint32.Decode(stamp[4:], d.bigEndian))
		}
		d.at = before
	}
	for _, member := range f.fields {
		if d.failed {
			return
		}
		d.field(member, column)
		if column != unwanted {
			column += member.width
		}
	}
}
