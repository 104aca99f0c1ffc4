package batch

import (
	"context"
	"os"
	"path/filepath"

	"apefit/internal/atomicdir"
)

// staging is where new results wait for the end of the run if they are to replace earlier ones, so that a run that
// fails leaves those beside the summary that describes them. It has receipts of its own, and so loses no finished work.
func (f folder) staging() folder { return folder(f.join(stateFolder, "staged")) }

// destination returns the folder that takes a log's new results. A shard has no summary to wait for.
func (f *fitter) destination(name string) folder {
	if _, err := os.Stat(f.store.resultPath(name)); err != nil || f.Shard.Count > 1 {
		return f.store
	}
	return f.store.staging()
}

// publish moves the staged results into place. One that a crash catches on its way is fitted again.
func (w *work) publish(ctx context.Context) error {
	err := inParallel(ctx, w.Workers, len(w.files), func(_ context.Context, i int) error {
		if w.homes[i] != w.store.staging() {
			return nil
		}
		return w.store.takeStaged(w.files[i].name)
	})
	if err == nil {
		_ = os.RemoveAll(string(w.store.staging())) // harmless if it stays
	}
	return err
}

func (f folder) takeStaged(name string) error {
	kept := receipt{name: name, home: f}
	if err := readJSON(f.staging().receiptPath(name), &kept); err != nil {
		return err
	}
	if err := atomicdir.Remove(f.receiptPath(name)); err != nil {
		return err
	}
	var staged []string
	for output := range kept.Outputs {
		staged = append(staged, filepath.Join(f.staging().resultPath(name), output))
	}
	if err := replaceResults(f.resultPath(name), staged...); err != nil {
		return err
	}
	return kept.write()
}

// replaceResults moves the files at the paths into dir. With none, it takes away what an earlier state of a log gave,
// lest a query over the folder find it.
func replaceResults(dir string, paths ...string) error {
	if info, err := os.Stat(dir); paths == nil && (err != nil || !info.IsDir()) {
		return nil
	}
	files, err := atomicdir.Open(dir)
	if err != nil {
		return err
	}
	defer files.Abort()
	for _, path := range paths {
		if err := files.Adopt(path); err != nil {
			return err
		}
	}
	if err := files.Commit(resultFiles...); err != nil {
		return err
	}
	_ = os.Remove(dir) // stays if it holds anything
	return nil
}
