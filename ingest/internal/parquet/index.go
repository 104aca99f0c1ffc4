package parquet

import (
	"cmp"
	"encoding/json"
)

// rangeIndex is an evenly spaced index, of which pandas stores no values but a description among the metadata.
type rangeIndex struct {
	Kind, Name        string
	Start, Stop, Step int64
}

// findRangeIndex returns nil unless there is one that fits the rows and says more than their numbers.
func findRangeIndex(metadata *string, rows int64) *rangeIndex {
	var pandas struct {
		Indexes []rangeIndex `json:"index_columns"`
	}
	// An index that is stored as a column is only named here, which fails to decode.
	if metadata == nil || json.Unmarshal([]byte(*metadata), &pandas) != nil || len(pandas.Indexes) != 1 {
		return nil
	}
	index := &pandas.Indexes[0]
	if index.Kind != "range" || index.Step < 1 || index.Name == "" && index.Step == 1 || (index.Stop-index.Start+index.Step-1)/index.Step != rows {
		return nil
	}
	index.Name = cmp.Or(index.Name, "index")
	return index
}

// counter delivers a rangeIndex as a cursor delivers a column.
type counter struct {
	next, step int64
	target     int
}

func (index *rangeIndex) newCounter(target int, offset int64) *counter {
	return &counter{index.Start - offset, index.Step, target}
}

func (c *counter) read(outputs [][]float64, rows int) error {
	for i := range rows {
		outputs[c.target][i] = float64(c.next)
		c.next += c.step
	}
	return nil
}

func (c *counter) close() {}
