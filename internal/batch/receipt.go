package batch

import (
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"path/filepath"
	"sync"
	"time"

	"apefit/internal/atomicdir"
)

// receipt says that a file has been dealt with. It is removed before the file's results are touched, and written once
// they are on the disk.
type receipt struct {
	name string // of the log
	home folder // of the receipt and the results

	Stamp stamp `json:"stamp"`
	// Outputs holds the size of each file that the fit wrote.
	Outputs map[string]int64 `json:"outputs,omitempty"`
	// Row is nil for a file that is no log.
	Row *row `json:"row"`
}

// stamp is everything on which a file's row depends, as far as can be seen without opening the file.
type stamp struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"` // ns since 1970
	Named    bool  `json:"named"`
	// Recipe is a digest of the analysis and of the program's build.
	Recipe string `json:"recipe"`
}

func (f folder) receiptPath(name string) string {
	digest := shortDigest(name)
	return f.join(stateFolder, "receipts", digest[:2], digest[2:]+".json")
}

// receiptDelay is how long a receipt waits for others to share its sync. A kill repeats about that much work.
const receiptDelay = 500 * time.Millisecond

// keepReceipts syncs the logs' results in groups and then writes their receipts, until the channel is closed.
func (f folder) keepReceipts(receipts <-chan receipt) error {
	for first := range receipts {
		group := gather(first, receipts)
		var dirs []string
		for _, r := range group {
			if r.Outputs != nil {
				dirs = append(dirs, r.home.resultPath(r.name))
			}
		}
		if err := atomicdir.Sync(string(f), dirs); err != nil {
			return err
		}
		for _, r := range group {
			if err := r.write(); err != nil {
				return err
			}
		}
	}
	return nil
}

func gather(first receipt, receipts <-chan receipt) []receipt {
	group, due := []receipt{first}, time.After(receiptDelay)
	for {
		select {
		case r, open := <-receipts:
			if !open {
				return group
			}
			group = append(group, r)
		case <-due:
			for range len(receipts) { // a backlog, if the last sync was slow
				group = append(group, <-receipts)
			}
			return group
		}
	}
}

// write needs neither a rename nor a sync: a receipt that is cut short or lost only has its log fitted again.
func (r receipt) write() error {
	data, err := json.Marshal(r)
	if err != nil {
		return err
	}
	path := r.home.receiptPath(r.name)
	if err := os.MkdirAll(filepath.Dir(path), 0o777); err != nil {
		return &atomicdir.Error{Path: path, Err: errors.Unwrap(err)}
	}
	if err := os.WriteFile(path, append(data, '\n'), 0o666); err != nil {
		return &atomicdir.Error{Path: path, Err: errors.Unwrap(err)}
	}
	return nil
}

// recall returns the file's stamp and, if it has a receipt that still holds, its row and the folder of its results.
func (f *fitter) recall(log file) (now stamp, r *row, home folder) {
	info, err := os.Stat(log.path)
	if err != nil || log.err != nil {
		return now, nil, ""
	}
	now = stamp{info.Size(), info.ModTime().UnixNano(), log.named, f.recipe}
	if r, holds := f.store.receiptFor(log.name, now); holds {
		return now, r, f.store
	}
	if r, holds := f.store.staging().receiptFor(log.name, now); holds && f.Shard.Count == 1 {
		return now, r, f.store.staging()
	}
	return now, nil, ""
}

func (f folder) receiptFor(name string, now stamp) (r *row, holds bool) {
	var kept receipt
	if readJSON(f.receiptPath(name), &kept) != nil {
		return nil, false
	}
	if kept.Row != nil && kept.Row.Error == "" {
		kept.Stamp.Named = now.Named // which matters only to a file that could not be read
	}
	if kept.Stamp != now {
		return nil, false
	}
	for output, size := range kept.Outputs {
		if info, err := os.Stat(filepath.Join(f.resultPath(name), output)); err != nil || info.Size() != size {
			return nil, false
		}
	}
	return kept.Row, true
}

func outputSizes(dir string) map[string]int64 {
	sizes := map[string]int64{}
	for _, name := range resultFiles {
		if info, err := os.Stat(filepath.Join(dir, name)); err == nil {
			sizes[name] = info.Size()
		}
	}
	return sizes
}

// build identifies the running program by its bytes, since two builds may share a version.
// If they cannot be read it is random, and nothing is skipped.
var build = sync.OnceValue(func() string {
	path, err := os.Executable()
	if err != nil {
		return rand.Text()
	}
	program, err := os.Open(path)
	if err != nil {
		return rand.Text()
	}
	defer program.Close()
	checksum := crc32.NewIEEE() // several times faster than SHA-256 where that has no instruction
	size, err := io.Copy(checksum, program)
	if err != nil {
		return rand.Text()
	}
	return fmt.Sprint(size, checksum.Sum32())
})

func shortDigest(text string) string {
	digest := sha256.Sum256([]byte(text))
	return hex.EncodeToString(digest[:16])
}
