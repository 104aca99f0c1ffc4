package atomicdir

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"

	"golang.org/x/sync/errgroup"
)

// Commit replaces the set of files with the given names by those that were written, and returns when they are on the disk.
//
// All earlier files are renamed aside before any new one takes its place, and deleted only at the end, so a failure is
// undone by renaming back. The last name vouches for the others: it goes first and comes last. Wherever a crash falls,
// the visible files are therefore of one set, which is whole if that name is there. What a crash left hidden for these
// names is removed by the next Commit that succeeds.
func (d *Dir) Commit(names ...string) error {
	d.mutex.Lock()
	defer d.mutex.Unlock()
	if d.done {
		return failure(d.path, fs.ErrClosed)
	}
	earlier, garbage, err := d.scan(names)
	if err != nil {
		return err
	}
	// Earlier results are never given up for files that a power cut could leave empty.
	durable := len(earlier)+len(garbage) > 0 || !isPostponed(d.path)
	if err := d.closeFiles(durable); err != nil {
		return err
	}
	aside, into := d.plan(names, earlier)
	moves := slices.Concat(aside, into)
	for i, m := range moves {
		if err := d.disk.rename(m.from, m.to); err != nil {
			return d.undo(moves[:i], failure(m.visible, err))
		}
	}
	if durable {
		err = d.syncFolders()
	}
	if err != nil && len(aside) < len(earlier) {
		return err // a lone file was renamed over the earlier one, so undoing would leave neither
	} else if err != nil {
		return d.undo(moves, err)
	}
	for _, m := range aside {
		garbage = append(garbage, m.to)
	}
	for _, path := range garbage {
		_ = os.Remove(path) // harmless if it stays
	}
	d.discard()
	return nil
}

// scan returns which of the names are taken, and the paths of the hidden files that other runs left for them.
func (d *Dir) scan(names []string) (earlier, garbage []string, err error) {
	entries, err := os.ReadDir(d.path)
	if err != nil {
		return nil, nil, failure(d.path, err)
	}
	for _, entry := range entries {
		name, path := entry.Name(), filepath.Join(d.path, entry.Name())
		isOwn := func(f *File) bool { return f.temporary.Name() == path }
		switch {
		case slices.Contains(names, name) && entry.IsDir():
			return nil, nil, failure(path, errors.New("a folder has that name"))
		case slices.Contains(names, name):
			earlier = append(earlier, name)
		case slices.Contains(names, meantFor(name)) && !slices.ContainsFunc(d.files, isOwn):
			garbage = append(garbage, path)
		}
	}
	return earlier, garbage, nil
}

// closeFiles syncs the files side by side, so that the disk can serve them with one flush.
func (d *Dir) closeFiles(durable bool) error {
	if durable {
		var group errgroup.Group
		for _, file := range d.files {
			group.Go(func() error { return file.Explain(d.disk.flush(file.temporary)) })
		}
		if err := group.Wait(); err != nil {
			return err
		}
	}
	for _, file := range d.files {
		if err := file.Explain(file.temporary.Close()); err != nil {
			return err
		}
		if _, err := os.Lstat(file.temporary.Name()); err != nil {
			return file.Explain(errors.New("another run is writing to the same folder"))
		}
	}
	return nil
}

// move is a rename between a hidden path and a visible one.
type move struct{ from, to, visible string }

// plan returns the moves that take the earlier files aside, and those that bring the new ones into place.
func (d *Dir) plan(names, earlier []string) (aside, into []move) {
	for _, name := range names {
		path := filepath.Join(d.path, name)
		for _, file := range slices.Backward(d.files) {
			if file.path == path {
				into = append(into, move{file.temporary.Name(), path, path})
				break
			}
		}
		if slices.Contains(earlier, name) {
			aside = slices.Insert(aside, 0, move{path, d.hiddenPath(name, oldSuffix), path})
		}
	}
	if len(names) == 1 && len(into) == 1 {
		return nil, into // one rename is atomic by itself, and a reader never finds the file missing
	}
	return aside, into
}

// undo takes back the moves after the failure err. If it cannot, it stops where a crash might have, and says so.
func (d *Dir) undo(moves []move, err error) error {
	for _, m := range slices.Backward(moves) {
		if d.disk.rename(m.to, m.from) != nil {
			return fmt.Errorf("%w; earlier files that could not be put back are in %s, as .*%s", err, d.path, oldSuffix)
		}
	}
	return err
}

// syncFolders syncs the folder's entries, and those that name the folders that Open made.
func (d *Dir) syncFolders() error {
	folders := []string{d.path}
	for _, dir := range d.created {
		folders = append(folders, filepath.Dir(dir))
	}
	return d.disk.syncPaths(folders)
}
