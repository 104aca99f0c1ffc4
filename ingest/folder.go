package ingest

import (
	"bytes"
	"cmp"
	"errors"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"apefit/ingest/internal/cell"
	"apefit/ingest/internal/foreign"
	"apefit/ingest/internal/mcap"
	"apefit/ingest/internal/parquet"
	"apefit/ingest/internal/source"
	"apefit/ingest/internal/stored"
)

// IsLogFolder reports whether path is a folder that is plainly one log, so that a search for logs should not enter it:
// a rosbag2 folder, or Parquet files that are marked or named as the parts of one table. It reads no log.
//
// Open is less strict, since its caller has said that the folder is a log: it takes any folder of Parquet files.
func IsLogFolder(path string) bool {
	c, err := listFolder(path)
	switch {
	case err != nil:
		return false
	case c.isBag:
		return len(c.mcap)+len(c.sqlite) > 0
	}
	named := !slices.ContainsFunc(c.parquet, func(name string) bool { return !partName.MatchString(name) })
	return len(c.parquet) > 0 && c.others+c.folders == 0 && (c.marked || named || strings.EqualFold(filepath.Ext(filepath.Clean(path)), ".parquet"))
}

var (
	// partName matches what Spark, Dask and Arrow call the parts of a table. DuckDB's "data_0" may as well be a log of its own.
	partName = regexp.MustCompile(`^(part[-.]\d|[0-9a-f]{32}-\d+\.parquet$)`)
	// splitName matches the files of a bag, whose metadata.yaml is written only when the recorder ends well.
	splitName = regexp.MustCompile(`^(.*)_\d+\.mcap(\.zstd)?$`)
)

// contents is what a folder holds, without hidden files and those that writers keep beside a table.
type contents struct {
	parquet, mcap, sqlite []string // each in the order of the numbers in their names
	partitions            []string // folders such as "day=3"
	others, folders       int      // the latter with the partitions
	marked, isBag         bool
}

func listFolder(path string) (c contents, err error) {
	entries, err := os.ReadDir(path)
	if err != nil {
		return c, err
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return compareNumbered(a.Name(), b.Name()) })
	for _, entry := range entries {
		name := entry.Name()
		switch extension := filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".zstd")); {
		case name == "_SUCCESS" || name == "_metadata" || name == "_common_metadata":
			c.marked = true
		case name[0] == '.' || name[0] == '_':
		case entry.IsDir():
			c.folders++
			if strings.Contains(name, "=") {
				c.partitions = append(c.partitions, name)
			}
		case extension == ".parquet" || extension == ".parq" || extension == ".pq":
			c.parquet = append(c.parquet, name)
		case extension == ".mcap":
			c.mcap = append(c.mcap, name)
		case extension == ".db3":
			c.sqlite = append(c.sqlite, name)
		case name == "metadata.yaml":
			c.isBag = describesBag(filepath.Join(path, name))
		default:
			c.others++
		}
	}
	return c, nil
}

func describesBag(path string) bool {
	file, err := os.Open(path)
	if err != nil {
		return false
	}
	defer file.Close()
	head, _ := io.ReadAll(io.LimitReader(file, 1024))
	return bytes.Contains(head, []byte("rosbag2_bagfile_information"))
}

var digitRun = regexp.MustCompile(`\d+`)

// compareNumbered puts "part-2" before "part-10".
func compareNumbered(a, b string) int {
	pad := func(digits string) string { return strings.Repeat("0", max(20-len(digits), 0)) + digits }
	return cmp.Compare(digitRun.ReplaceAllStringFunc(a, pad), digitRun.ReplaceAllStringFunc(b, pad))
}

// areSplits reports whether MCAP files are named as the pieces of one recording.
func areSplits(names []string) bool {
	stem := func(name string) string { return splitName.ReplaceAllString(name, "$1") }
	return len(names) == 1 || len(names) > 1 && !slices.ContainsFunc(names, func(name string) bool { return stem(name) != stem(names[0]) })
}

// parts returns the Parquet files in a folder and in its partitions.
func (c *contents) parts(path string) ([]string, error) {
	names := c.parquet
	for _, partition := range c.partitions {
		inner, err := listFolder(filepath.Join(path, partition))
		if err != nil {
			return nil, err
		}
		found, err := inner.parts(filepath.Join(path, partition))
		if err != nil {
			return nil, err
		}
		for _, name := range found {
			names = append(names, filepath.Join(partition, name))
		}
	}
	return names, nil
}

func openFolder(folder *stored.Folder, options Options) (format string, reader source.Reader, err error) {
	c, err := listFolder(folder.Path)
	if err != nil {
		return "", nil, err
	}
	if len(c.mcap) > 0 && (c.isBag || areSplits(c.mcap) && c.parquet == nil) {
		folder.Names = c.mcap
		reader, err = openBag(folder)
		return "mcap", reader, err
	}
	if len(c.sqlite) > 0 && c.parquet == nil {
		return "", nil, foreign.SQLiteBag()
	}
	if folder.Names, err = c.parts(folder.Path); err != nil {
		return "", nil, err
	}
	if len(folder.Names) == 0 {
		return "", nil, errors.New("is a folder, but neither a rosbag2 nor one of Parquet parts; name a log in it, or use `apefit batch`")
	}
	reader, err = parquet.OpenParts(folder.Names, cell.DateOrder(options.DateOrder), func(name string) (*io.SectionReader, error) {
		file, err := folder.Open(name)
		if err != nil {
			return nil, err
		}
		return file.Seekable()
	})
	return "parquet", reader, err
}

func openBag(folder *stored.Folder) (*mcap.Log, error) {
	var files []mcap.File
	for _, name := range folder.Names {
		files = append(files, mcap.File{Name: name, Stream: func() (io.Reader, error) {
			file, err := folder.Open(name)
			if err != nil {
				return nil, err
			}
			return file.Stream()
		}})
	}
	return mcap.Open(files)
}
