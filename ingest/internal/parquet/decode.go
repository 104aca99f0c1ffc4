package parquet

import (
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"math/big"
	"slices"

	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/file"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/source"
)

// decoder reads up to len(out) entries of the current page. It returns their number, and that of the values among them,
// which it puts at the start of out.
type decoder func(reader file.ColumnChunkReader, out []float64, definitions, repetitions []int16) (entries, values int, err error)

type pageReader[T any] interface {
	ReadBatchInPage(size int64, values []T, definitions, repetitions []int16) (int64, int, error)
}

// converting makes a decoder for values that are stored as T.
func converting[T any](convert func(out []float64, stored []T) error) decoder {
	var stored []T
	return func(reader file.ColumnChunkReader, out []float64, definitions, repetitions []int16) (int, int, error) {
		stored = slices.Grow(stored[:0], len(out))[:len(out)]
		entries, values, err := reader.(pageReader[T]).ReadBatchInPage(int64(len(out)), stored, definitions, repetitions)
		if err != nil {
			return 0, 0, err
		}
		return int(entries), values, convert(out[:values], stored[:values])
	}
}

// eachValue is converting for types that are too rare to need a loop of their own.
func eachValue[T any](convert func(T) (float64, error)) decoder {
	return converting(func(out []float64, stored []T) (err error) {
		for i := 0; i < len(out) && err == nil; i++ {
			out[i], err = convert(stored[i])
		}
		return err
	})
}

// newDecoder returns a decoder that subtracts offset from each value.
func (l *leaf) newDecoder(offset int64) decoder {
	shift := float64(offset)
	switch l.descriptor.PhysicalType() {
	case pq.Types.Double:
		return func(reader file.ColumnChunkReader, out []float64, definitions, repetitions []int16) (int, int, error) {
			entries, values, err := reader.(pageReader[float64]).ReadBatchInPage(int64(len(out)), out, definitions, repetitions)
			for i := 0; offset != 0 && i < values; i++ {
				out[i] -= shift
			}
			return int(entries), values, err
		}
	case pq.Types.Float:
		return converting(func(out []float64, stored []float32) error {
			for i, v := range stored {
				out[i] = float64(v) - shift
			}
			return nil
		})
	case pq.Types.Boolean:
		return eachValue(func(v bool) (float64, error) {
			if v {
				return 1, nil
			}
			return 0, nil
		})
	case pq.Types.Int32:
		return converting(func(out []float64, stored []int32) error {
			factor := 1.0
			if l.Type == "date" {
				factor = 86400
			}
			for i, v := range stored {
				out[i] = float64(v)
				if l.unsigned {
					out[i] = float64(uint32(v))
				}
				out[i] = (out[i]*factor - shift*l.ticks) / l.ticks
			}
			return nil
		})
	case pq.Types.Int64:
		return converting(func(out []float64, stored []int64) error {
			l.scale(out, stored, offset)
			return nil
		})
	case pq.Types.Int96:
		return eachValue(func(v pq.Int96) (float64, error) {
			const julianDayOf1970 = 2440588
			nanos, day := int64(binary.LittleEndian.Uint64(v[:])), int64(int32(binary.LittleEndian.Uint32(v[8:])))
			// Spark lets microseconds overflow when it writes far dates. Overflowing likewise undoes that.
			micros := (day-julianDayOf1970)*86400e6 + nanos/1e3
			return cell.Join(micros/1e6-offset, micros%1e6*1e3+nanos%1e3), nil
		})
	case pq.Types.FixedLenByteArray:
		return eachValue(func(v pq.FixedLenByteArray) (float64, error) { return l.fromBytes(v, offset) })
	}
	return eachValue(func(v pq.ByteArray) (float64, error) { return l.fromBytes(v, offset) })
}

// scale converts stored integers. The offset is subtracted in integers wherever that cannot overflow.
func (l *leaf) scale(out []float64, stored []int64, offset int64) {
	ticks, shift := l.ticks, float64(offset)
	exact := ticks <= 1e18 && math.Abs(shift*ticks) < 9e18
	base := offset * int64(min(ticks, 1e18))
	for i, v := range stored {
		switch difference := v - base; {
		case l.unsigned && v < 0:
			out[i] = float64(uint64(v)) - shift
		case exact && (difference < v) == (base > 0):
			out[i] = float64(difference) / ticks
		default:
			out[i] = float64(v)/ticks - shift
		}
	}
}

func (l *leaf) fromBytes(stored []byte, offset int64) (float64, error) {
	switch {
	case l.times != nil:
		text := bytes.TrimSpace(stored)
		if v, ok := l.times.Read(text, offset); ok {
			return v, nil
		}
		if v, ok := cell.Word(text); ok && math.IsNaN(v) {
			return v, nil
		}
		return 0, unreadable{fmt.Errorf("%.40q is not a time like those before it; correct it, or store the column as timestamps", text)}
	case l.Type == "float16":
		return source.Float16(binary.LittleEndian.Uint16(stored)) - float64(offset), nil
	case l.Temporal:
		if binary.LittleEndian.Uint32(stored) != 0 {
			return 0, unreadable{errors.New("an interval counts months, which have no fixed length; store seconds")}
		}
		days, millis := int64(binary.LittleEndian.Uint32(stored[4:])), int64(binary.LittleEndian.Uint32(stored[8:]))
		return float64((days*86400-offset)*1000+millis) / 1000, nil
	}
	return l.fromDecimal(stored, offset)
}

// unreadable is an error in what a sound file holds.
type unreadable struct{ error }

// maxDecimalBytes is twice the width of the widest decimal that Arrow has.
const maxDecimalBytes = 64

// fromDecimal converts a big-endian integer in two's complement.
func (l *leaf) fromDecimal(stored []byte, offset int64) (float64, error) {
	if len(stored) == 0 || len(stored) > maxDecimalBytes {
		return 0, fmt.Errorf("a decimal has %d bytes", len(stored))
	}
	small, fits := int64(int8(stored[0])), true
	for _, b := range stored[1:] {
		fits = fits && small == small<<8>>8
		small = small<<8 | int64(b)
	}
	if fits {
		var out [1]float64
		l.scale(out[:], []int64{small}, offset)
		return out[0], nil
	}
	large := new(big.Int).SetBytes(stored)
	if stored[0] >= 0x80 {
		large.Sub(large, new(big.Int).Lsh(big.NewInt(1), uint(8*len(stored))))
	}
	v, _ := large.Float64()
	return v/l.ticks - float64(offset), nil
}
