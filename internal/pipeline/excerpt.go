package pipeline

import (
	"slices"

	"apefit/internal/kernel"
	"apefit/internal/pagecache"
	"apefit/internal/span"
	"apefit/internal/spool"
)

const maxExcerptBlocks = 1 << 16

// excerpt is the blocks of one pass that touch the focus. A closer zoom replays them instead of the logs, so the number
// of whole passes does not grow with a log's length.
type excerpt struct {
	focus     []span.Set
	smoothing float64
	store     *spool.Spool
	values    *spool.Series
	blocks    []storedBlock
	buffer    block // has the blocks' shape
}

type storedBlock struct {
	log   *log
	shift float64
	even  bool
	rows  int
}

// focusedPass is a pass at the present setting that may leave out blocks beyond the focus.
func (a *analysis) focusedPass(each func(block) error) error {
	for i, e := range a.equations {
		if len(e.Terms) > 0 && a.focus[i] == nil {
			return a.pass(a.setting, each)
		}
	}
	if e := a.excerpt; e != nil && e.smoothing == a.smoothing && a.focusLiesIn(e.focus) {
		return e.replay(each)
	}
	a.dropExcerpt()
	store := spool.New(pagecache.ReadBack)
	a.excerpt = &excerpt{focus: slices.Clone(a.focus), smoothing: a.smoothing, store: store, values: store.NewSeries()}
	touched := false
	return a.pass(a.setting, func(b block) error {
		before := touched
		// The first block beyond the focus is kept too, since it ends the segment.
		if touched = a.touchesFocus(b); (touched || before) && a.excerpt != nil && !a.excerpt.add(b) {
			a.dropExcerpt() // it only saves time
		}
		return each(b)
	})
}

func (a *analysis) dropExcerpt() {
	if a.excerpt != nil {
		a.excerpt.store.Close()
		a.excerpt = nil
	}
}

func (a *analysis) touchesFocus(b block) bool {
	for i, e := range a.equations {
		if a.focus[i].Touches(b.centre(e.Order, 0), b.centre(e.Order, len(b.Time)-1)) {
			return true
		}
	}
	return false
}

func (a *analysis) focusLiesIn(earlier []span.Set) bool {
	for i, spans := range a.focus {
		if slices.ContainsFunc(spans, func(s span.Span) bool { return !earlier[i].Covers(s.From, s.To) }) {
			return false
		}
	}
	return true
}

// add reports whether there was room.
func (e *excerpt) add(b block) bool {
	if e.blocks == nil {
		b.copyRows(&e.buffer)
	}
	e.blocks = append(e.blocks, storedBlock{b.log, b.shift, b.Even, len(b.Time)})
	for _, column := range b.columns() {
		if e.values.Append(*column) != nil {
			return false
		}
	}
	return len(e.blocks) <= maxExcerptBlocks
}

func (e *excerpt) replay(each func(block) error) error {
	b, from := e.buffer, 0
	for _, stored := range e.blocks {
		b.log, b.shift, b.Even = stored.log, stored.shift, stored.even
		for _, column := range b.columns() {
			*column = kernel.Resize(*column, stored.rows)
			if err := e.values.Read(*column, from); err != nil {
				return err
			}
			from += stored.rows
		}
		if err := each(b); err != nil {
			return err
		}
	}
	return nil
}
