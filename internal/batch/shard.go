package batch

import (
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"
)

const mostShards = 100_000

// Shard is share Index, from 0, of Count. The zero Shard is the whole archive.
type Shard struct{ Index, Count int }

// ParseShard reads "I/N".
func ParseShard(text string) (Shard, error) {
	before, after, _ := strings.Cut(text, "/")
	index, indexErr := strconv.Atoi(before)
	count, countErr := strconv.Atoi(after)
	if indexErr != nil || countErr != nil || index < 0 || index >= count {
		return Shard{}, UsageError(fmt.Sprintf("%q is no shard: write I/N with I from 0 to N-1, such as 0/4", text))
	}
	if count > mostShards {
		return Shard{}, UsageError(fmt.Sprintf("%d shards are over the limit of %d", count, mostShards))
	}
	return Shard{index, count}, nil
}

func (s Shard) String() string { return fmt.Sprintf("%d/%d", s.Index, s.Count) }

// takes goes by the name alone, so a log stays with its shard as the archive grows.
func (s Shard) takes(name string) bool {
	digest := sha256.Sum256([]byte(name))
	return binary.BigEndian.Uint64(digest[:])%uint64(s.Count) == uint64(s.Index)
}
