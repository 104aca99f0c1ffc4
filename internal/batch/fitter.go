package batch

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"syscall"

	"apefit/internal/atomicdir"
	"apefit/output"
)

// fitter takes single files through a job.
type fitter struct {
	Job
	store     folder // absolute, so that it can be told in a message
	recipe    string
	temporary *regexp.Regexp
}

func newFitter(job Job) *fitter {
	dir, err := filepath.Abs(job.Dir)
	if err != nil {
		dir = job.Dir
	}
	return &fitter{
		Job: job, store: folder(dir),
		recipe:    shortDigest(plan{Format: Format, Analysis: job.Analysis}.encoded() + build()),
		temporary: regexp.MustCompile(`(^|\s)` + regexp.QuoteMeta(filepath.Clean(os.TempDir())) + `[/\\][^\s:]*`),
	}
}

// fit returns the file's receipt, whose home is empty if the next run should try again. An error stops the run.
func (f *fitter) fit(ctx context.Context, log file, before stamp) (receipt, error) {
	home := f.destination(log.name)
	dir := home.resultPath(log.name)
	if err := atomicdir.Remove(home.receiptPath(log.name)); err != nil {
		return receipt{}, err
	}
	result, err := f.attempt(ctx, log, dir)
	done := receipt{name: log.name, home: home, Stamp: before}
	switch {
	case err == nil:
		done.Row, done.Outputs = newRow(log.name, f.Analysis, f.Extras, result), outputSizes(dir)
	case ctx.Err() != nil:
		return receipt{}, ctx.Err()
	case stopsAll(err):
		return receipt{}, err
	case mayPass(err):
		return receipt{Row: failedRow(log.name, f.explain(err, log))}, nil
	default:
		if log.named || !f.NotALog(log.path, err) {
			done.Row = failedRow(log.name, f.explain(err, log))
		}
		return done, replaceResults(dir)
	}
	return done, nil
}

var errPanic = errors.New("a fault in apefit")

func (f *fitter) attempt(ctx context.Context, log file, dir string) (result *output.Result, err error) {
	if log.err != nil {
		return nil, log.err
	}
	defer func() {
		if cause := recover(); cause != nil {
			result, err = nil, fmt.Errorf("%w: %v", errPanic, cause)
		}
	}()
	defer atomicdir.Postpone(dir)() // to keepReceipts
	return f.Fit(ctx, log.path, dir)
}

// stopsAll reports whether the output failed in a way that it would for every other log.
func stopsAll(err error) bool {
	failure, writing := errors.AsType[*atomicdir.Error](err)
	return writing && failure.NoRoom()
}

// mayPass reports whether the failure may be the machine's and not the log's, so that the next run should try again.
func mayPass(err error) bool {
	_, writing := errors.AsType[*atomicdir.Error](err)
	_, system := errors.AsType[syscall.Errno](err)
	return writing || system || errors.Is(err, errPanic) || errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
}

// explain words an error on one line, and in a way that does not depend on where the archive and the results lie.
func (f *fitter) explain(err error, log file) string {
	separator := string(filepath.Separator)
	text := strings.NewReplacer(log.path, log.name, string(f.store.staging())+separator, "", string(f.store)+separator, "").Replace(err.Error())
	text = f.temporary.ReplaceAllString(text, "${1}a temporary file")
	for _, name := range []string{log.name, filepath.Base(log.path)} {
		text = strings.TrimPrefix(text, name+": ")
	}
	return validText(strings.Join(strings.Fields(text), " "))
}
