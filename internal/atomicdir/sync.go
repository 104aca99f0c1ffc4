package atomicdir

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"

	"golang.org/x/sync/errgroup"
)

const (
	concurrentSyncs = 16 // a disk serves those that wait together with one flush
	fewFolders      = 8  // up to here, syncing file by file beats waiting for all that other programs have written
)

// postponed holds the paths of the folders that Postpone has marked. It is shared because the caller that knows of the
// many folders reaches Commit only through the public API, which always promises a sync.
var postponed sync.Map

// Postpone lets commits to dir that replace nothing return without a sync, until end is called. The caller then owes the
// folder a call of Sync, which for many small folders costs a tenth as much.
func Postpone(dir string) (end func()) {
	dir = filepath.Clean(dir)
	postponed.Store(dir, true)
	return func() { postponed.Delete(dir) }
}

func isPostponed(dir string) bool {
	_, found := postponed.Load(filepath.Clean(dir))
	return found
}

// Sync returns when the files in dirs are on the disk, with the folders that lead to them from root.
func Sync(root string, dirs []string) error {
	if len(dirs) > fewFolders && syncFileSystem(root) == nil {
		return nil
	}
	return realDisk.syncPaths(pathsToSync(root, dirs))
}

func pathsToSync(root string, dirs []string) (paths []string) {
	listed := map[string]bool{filepath.Dir(filepath.Clean(root)): true}
	for _, dir := range dirs {
		entries, _ := os.ReadDir(dir) // syncing the folder reports why not
		for _, entry := range entries {
			if entry.Type().IsRegular() {
				paths = append(paths, filepath.Join(dir, entry.Name()))
			}
		}
		for dir = filepath.Clean(dir); !listed[dir]; dir = filepath.Dir(dir) {
			paths, listed[dir] = append(paths, dir), true
		}
	}
	return paths
}

func (d disk) syncPaths(paths []string) error {
	var group errgroup.Group
	group.SetLimit(concurrentSyncs)
	for _, path := range paths {
		group.Go(func() error {
			file, err := os.OpenFile(path, syncAccess, 0)
			if err == nil {
				defer file.Close()
				err = d.flush(file)
			}
			if err == nil || isRefusal(err) || errors.Is(err, fs.ErrNotExist) {
				return nil
			}
			return failure(path, err)
		})
	}
	return group.Wait()
}

// flush syncs an open file where the file system can.
func (d disk) flush(file syncer) error {
	if err := d.sync(file); !isRefusal(err) {
		return err
	}
	return nil
}

// isRefusal tells a file system that has no fsync, as some network and FUSE ones, from one that has lost the data.
func isRefusal(err error) bool {
	return isAny(err, errors.ErrUnsupported, fs.ErrPermission, syscall.EINVAL, syscall.EBADF, syscall.EISDIR) || isAny(err, noSyncErrors...)
}
