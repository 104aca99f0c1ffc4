package main

import (
	"bufio"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"apefit/internal/plant"
	"apefit/internal/table"
)

const (
	rate      = 1000
	pieceRows = 100000
)

// simulate returns the rows from one on, and the state after them. bench/run.py has the equations and the true values.
func simulate(kind string, first int, state []float64, rng *rand.Rand) (*plant.Log, []float64) {
	start := float64(first) / rate
	later := func(s plant.Signal) plant.Signal { return func(t float64) float64 { return s(t + start) } }
	e := plant.Experiment{Plant: plant.Spring(1, 2, 20, 30, 0), Rate: rate, Duration: pieceRows / rate, Initial: state, Substeps: 1}
	e.Command = later(plant.Tones(4, 0.13, 0.41, 0.83, 1.37))
	var inputs []plant.Signal
	switch kind {
	case "idle":
		e.Command = later(plant.Tones(4, 0.13, 0.41, 0.83, 1.37).Between(100, 130))
	case "12":
		for i := range 10 {
			inputs = append(inputs, later(plant.Tones(1, 0.23+0.19*float64(i))))
		}
		e.Plant = plant.Spring(1, 2, 20, 0, 0)
		e.Disturbance = func(t float64) (sum float64) {
			for i, input := range inputs {
				sum += (1 + 0.1*float64(i)) * input(t)
			}
			return sum
		}
	}
	log := e.Run()
	state = []float64{log.Column("y")[pieceRows], log.Column("v")[pieceRows]}
	for i, input := range inputs {
		column := make([]float64, pieceRows)
		for k := range column {
			column[k] = input(log.Columns[0][k])
		}
		log.Names, log.Columns = append(log.Names, fmt.Sprint("w", i)), append(log.Columns, column)
	}
	log.AddNoise(rng, "y", 0.003, 0)
	log.AddNoise(rng, "v", 0.015, 0)
	for i := range log.Columns {
		log.Columns[i] = log.Columns[i][:pieceRows]
	}
	for k := range log.Columns[0] {
		log.Columns[0][k] = float64(first+k) / rate
	}
	return log, state
}

// format writes one piece of a log after another.
type format interface {
	write(piece *plant.Log, first bool) error
	finish() error
}

func generate(kind string, rows int, path string) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	out := bufio.NewWriterSize(file, 1<<20)
	f, ok := map[string]format{".parquet": &parquetFormat{out: out}, ".csv": csvFormat{out}, ".ulg": ulogFormat{out}}[filepath.Ext(path)]
	if !ok {
		return errors.Join(fmt.Errorf("%s: unknown extension", path), file.Close())
	}
	rng := rand.New(rand.NewPCG(1, 1))
	var state []float64
	for first := 0; first < rows && err == nil; first += pieceRows {
		var piece *plant.Log
		piece, state = simulate(kind, first, state, rng)
		err = f.write(piece, first == 0)
	}
	return errors.Join(err, f.finish(), out.Flush(), file.Close())
}

type parquetFormat struct {
	out    io.Writer
	writer *table.Writer
}

func (f *parquetFormat) write(piece *plant.Log, first bool) (err error) {
	var columns []table.Column
	var values []any
	for i, name := range piece.Names {
		columns, values = append(columns, table.Column{Name: name}), append(values, piece.Columns[i])
	}
	if first {
		if f.writer, err = table.NewWriter(f.out, columns, nil); err != nil {
			return err
		}
	}
	return f.writer.Append(pieceRows, values...)
}

func (f *parquetFormat) finish() error { return f.writer.Close() }

// csvFormat writes seven digits, as a float32 sensor has. A bufio.Writer keeps its first error for Flush.
type csvFormat struct{ out *bufio.Writer }

func (f csvFormat) write(piece *plant.Log, first bool) error {
	if first {
		fmt.Fprintln(f.out, strings.Join(piece.Names, ","))
	}
	var line []byte
	for k, t := range piece.Columns[0] {
		line = strconv.AppendFloat(line[:0], t, 'f', 3, 64)
		for _, column := range piece.Columns[1:] {
			line = strconv.AppendFloat(append(line, ','), column[k], 'g', 7, 64)
		}
		line = append(line, '\n')
		if _, err := f.out.Write(line); err != nil {
			return err
		}
	}
	return nil
}

func (csvFormat) finish() error { return nil }

// ulogFormat writes the log as the topic "plant", and beside each row one of a large topic that no spec uses.
type ulogFormat struct{ out *bufio.Writer }

func (f ulogFormat) record(kind byte, payload []byte) error {
	_, err := f.out.Write(append([]byte{byte(len(payload)), byte(len(payload) >> 8), kind}, payload...))
	return err
}

func (f ulogFormat) write(piece *plant.Log, first bool) (err error) {
	const otherFields = 240
	if first {
		_, err = f.out.WriteString("ULog\x01\x12\x35\x01\x00\x00\x00\x00\x00\x00\x00\x00")
		err = errors.Join(err,
			f.record('F', []byte("plant:uint64_t timestamp;float "+strings.Join(piece.Names[1:], ";float ")+";")),
			f.record('F', fmt.Appendf(nil, "other:uint64_t timestamp;float[%d] values;", otherFields)),
			f.record('A', []byte("\x00\x00\x00plant")), f.record('A', []byte("\x00\x01\x00other")))
	}
	for k := 0; k < pieceRows && err == nil; k++ {
		stamp := uint64(math.Round(piece.Columns[0][k]*1e6)) + 1e6
		row := binary.LittleEndian.AppendUint64([]byte{0, 0}, stamp)
		for _, column := range piece.Columns[1:] {
			row = binary.LittleEndian.AppendUint32(row, math.Float32bits(float32(column[k])))
		}
		other := append(binary.LittleEndian.AppendUint64([]byte{1, 0}, stamp), make([]byte, 4*otherFields)...)
		err = errors.Join(f.record('D', row), f.record('D', other))
	}
	return err
}

func (ulogFormat) finish() error { return nil }
