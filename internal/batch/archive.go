package batch

import (
	"cmp"
	"context"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"io/fs"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// Archive says which files to look at.
type Archive struct {
	// Paths are folders, files and glob patterns, in which ** stands for any number of folders.
	Paths []string
	// Root is the folder from which logs are named. If empty, it is the deepest folder that holds all the Paths.
	Root string
}

// file is a possible log.
type file struct {
	name  string // the path within the archive, with slashes
	path  string // absolute
	named bool   // by the user, who thereby says that it is a log
	err   error  // why a folder could not be listed
}

// source is one of an archive's paths.
type source struct {
	path    string   // absolute: the file, the folder, or the folder in which the pattern starts
	pattern []string // by segment; nil for a file
	exists  bool
}

func (s source) folder() string {
	if s.pattern == nil {
		return filepath.Dir(s.path)
	}
	return s.path
}

// list returns the archive's files in order of name, without those of the batch folder dir.
func (a Archive) list(ctx context.Context, dir string) ([]file, error) {
	sources, err := a.sources(dir)
	if err != nil {
		return nil, err
	}
	root, err := a.root(sources)
	if err != nil {
		return nil, err
	}
	w := walker{ctx: ctx, root: root, found: map[string]file{}}
	w.output, _ = os.Stat(dir)
	if info, err := os.Stat(root); err == nil && os.SameFile(info, w.output) {
		return nil, UsageError(fmt.Sprintf("%s is the archive itself; give the results a folder of their own, such as -o %s",
			dir, filepath.Join(dir, "results")))
	}
	for _, s := range sources {
		if s.pattern == nil {
			w.add(file{path: s.path, named: true})
		} else {
			w.walk(s.path, s.pattern, nil)
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	if len(w.found) == 0 {
		return nil, errNoLogs
	}
	return slices.SortedFunc(maps.Values(w.found), func(a, b file) int { return cmp.Compare(a.name, b.name) }), nil
}

func (a Archive) sources(dir string) ([]source, error) {
	dir, err := filepath.Abs(dir)
	if err != nil {
		return nil, err
	}
	var sources []source
	for _, path := range a.Paths {
		s, err := newSource(path)
		if err != nil {
			return nil, err
		}
		sources = append(sources, s)
	}
	if len(sources) == 0 {
		return nil, errNoLogs
	}
	// An archive that is not mounted must not replace a summary with a table of failures.
	if !slices.ContainsFunc(sources, func(s source) bool { return s.exists }) {
		return nil, fmt.Errorf("%s: %w", a.Paths[0], fs.ErrNotExist)
	}
	// A shell's * and a list made by find take in the batch folder, from the second run on.
	if outside := slices.DeleteFunc(slices.Clone(sources), func(s source) bool { return within(dir, s.path) }); len(outside) > 0 {
		return outside, nil
	}
	return sources, nil
}

func newSource(given string) (source, error) {
	path, err := filepath.Abs(given)
	if err != nil {
		return source{}, err
	}
	s := source{path: path}
	// What exists is taken as it is written, even if its name holds a bracket.
	for strings.ContainsAny(given, "*?[") && strings.ContainsAny(s.path, "*?[") && s.path != filepath.Dir(s.path) {
		if _, err := os.Lstat(s.path); err == nil {
			break
		}
		segment := filepath.Base(s.path)
		if _, err := filepath.Match(segment, ""); err != nil {
			return s, UsageError(fmt.Sprintf("%s is neither a file nor a valid pattern", given))
		}
		s.path, s.pattern = filepath.Dir(s.path), append([]string{segment}, s.pattern...)
	}
	info, err := os.Stat(s.path)
	s.exists = !os.IsNotExist(err)
	if s.pattern == nil && err == nil && info.IsDir() {
		s.pattern = everything
	}
	return s, nil
}

func (a Archive) root(sources []source) (string, error) {
	root, err := filepath.Abs(cmp.Or(a.Root, sources[0].folder()))
	if err != nil {
		return "", err
	}
	for _, s := range sources {
		for !within(root, s.folder()) {
			if a.Root != "" || root == filepath.Dir(root) {
				return "", UsageError(fmt.Sprintf("%s lies outside the archive's root %s", s.path, root))
			}
			root = filepath.Dir(root)
		}
	}
	return root, nil
}

// within reports whether path is dir or lies in it. Both are absolute.
func within(dir, path string) bool {
	relative, err := filepath.Rel(dir, path)
	return err == nil && relative != ".." && !strings.HasPrefix(relative, ".."+string(filepath.Separator))
}

var everything = []string{"**"}

type walker struct {
	ctx    context.Context
	root   string
	output fs.FileInfo // nil before the first run
	found  map[string]file
}

// isCompanion reports whether the name is one that Spark, Dask, rosbag2 or Excel puts beside a log. Some of these files
// would pass for logs, and a shell's * names them outright.
func isCompanion(name string) bool {
	return slices.Contains([]string{"_metadata", "_common_metadata", "_SUCCESS", "metadata.yaml"}, name) || strings.HasPrefix(name, "~$")
}

func (w *walker) add(f file) {
	if f.err == nil && isCompanion(filepath.Base(f.path)) {
		return
	}
	name, _ := filepath.Rel(w.root, f.path)
	f.name = filepath.ToSlash(name)
	f.named = f.named || w.found[f.name].named
	w.found[f.name] = f
}

// walk adds the files in dir that match the pattern, and all those in folders that match. It follows links, except back
// to a folder above, and leaves out hidden files and the folders that apefit wrote.
func (w *walker) walk(dir string, pattern []string, above []fs.FileInfo) {
	info, err := os.Stat(dir)
	if err == nil && (os.SameFile(info, w.output) || slices.ContainsFunc(above, func(a fs.FileInfo) bool { return os.SameFile(a, info) })) {
		return
	}
	entries, err := os.ReadDir(dir)
	if err != nil {
		w.add(file{path: dir, named: true, err: err})
		return
	}
	if w.ctx.Err() != nil || holdsBatch(entries) {
		return
	}
	holdsResults := slices.ContainsFunc(entries, func(e fs.DirEntry) bool { return e.Name() == "result.json" || e.Name() == "comparison.json" })
	for _, entry := range entries {
		name, path, kind := entry.Name(), filepath.Join(dir, entry.Name()), entry.Type()
		if strings.HasPrefix(name, ".") || holdsResults && (slices.Contains(resultFiles, name) || name == "comparison.parquet") {
			continue
		}
		if kind == fs.ModeSymlink {
			kind = 0 // a link to nothing is a log that cannot be read
			if target, err := os.Stat(path); err == nil {
				kind = target.Mode().Type()
			}
		}
		for _, rest := range remainders(pattern, name) {
			switch {
			case kind.IsDir() && len(rest) == 0:
				w.walk(path, everything, append(above, info))
			case kind.IsDir():
				w.walk(path, rest, append(above, info))
			case kind.IsRegular() && (len(rest) == 0 || slices.Equal(pattern, everything)):
				w.add(file{path: path})
			}
		}
	}
}

// remainders returns what is left of the pattern, for each way in which its start matches the name.
func remainders(pattern []string, name string) [][]string {
	if len(pattern) == 0 {
		return nil
	}
	if pattern[0] == "**" {
		return append(remainders(pattern[1:], name), pattern)
	}
	if matched, _ := filepath.Match(pattern[0], name); matched {
		return [][]string{pattern[1:]}
	}
	return nil
}

// listingDigest lets a merge see whether all shards found the same files.
func listingDigest(files []file) string {
	hash := sha256.New()
	for _, f := range files {
		hash.Write([]byte(f.name + "\x00"))
	}
	return hex.EncodeToString(hash.Sum(nil))
}
