package pipeline

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"

	"apefit/ingest"
	"apefit/internal/dataset"
	"apefit/internal/pagecache"
	"apefit/internal/record"
	"apefit/internal/spool"
	"apefit/model"
	"apefit/output"
)

// run is a spec with its logs, decoded once for any number of passes.
type run struct {
	ctx       context.Context
	spec      *model.Spec
	equations []model.Equation
	options   Options
	store     *spool.Spool
	logs      []*log
}

type log struct {
	*record.Recording
	index   int
	path    string
	program *model.Program
	noise   []float64

	// From the last pass.
	coverage    record.Coverage
	counts      model.Counts
	first, last float64 // the earliest and the latest sample that where keeps
	duration    float64 // of the segments
}

func load(ctx context.Context, spec *model.Spec, paths []string, options Options) (*run, error) {
	scratch := pagecache.ReadBack
	if len(spec.Autos()) > 0 {
		scratch = pagecache.ReadOften
	}
	r := &run{ctx: ctx, spec: spec, equations: spec.Equations(), options: options, store: spool.New(scratch)}
	for _, path := range paths {
		if err := r.add(path); err != nil {
			r.close()
			return nil, err
		}
	}
	return r, nil
}

func (r *run) close() { r.store.Close() }

func (r *run) add(path string) error {
	options := dataset.ReadOptions(r.spec)
	options.Workers = r.options.Workers
	file, err := ingest.Open(path, options)
	if err != nil {
		return err
	}
	defer file.Close()
	var columns []string
	for _, c := range file.Columns() {
		columns = append(columns, c.Name)
	}
	l := &log{index: len(r.logs), path: path}
	if l.program, err = r.spec.Compile(columns); err != nil {
		return l.blame(err)
	}
	l.Recording, err = record.Read(r.ctx, file, l.program.Inputs(), r.store, r.spec.Estimator.Outliers)
	if errors.As(err, new(*record.UnusableError)) {
		return l.blame(err)
	} else if err != nil {
		return err
	}
	if r.spec.Estimator.Mode != paperMode {
		l.noise = l.Noise()
	}
	r.logs = append(r.logs, l)
	return nil
}

func (l *log) blame(err error) error {
	if l.path == "-" {
		return fmt.Errorf("standard input: %w", err)
	}
	return fmt.Errorf("%s: %w", l.path, err)
}

func (l *log) name() string { return filepath.Base(l.path) }

func (r *run) inputs() []output.Input {
	var inputs []output.Input
	for _, l := range r.logs {
		inputs = append(inputs, output.Input{Name: l.name(), SHA256: l.SHA256})
	}
	return inputs
}

func (r *run) names() []string {
	var names []string
	for _, p := range r.spec.Parameters {
		names = append(names, p.Name)
	}
	return names
}

// finestStep returns the shortest typical interval of any log.
func (r *run) finestStep() float64 {
	step := r.logs[0].Step()
	for _, l := range r.logs {
		step = min(step, l.Step())
	}
	return step
}

// duration returns the length of all segments together.
func (r *run) duration() float64 {
	total := 0.0
	for _, l := range r.logs {
		total += l.duration
	}
	return total
}
