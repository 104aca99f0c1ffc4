package parquet

import (
	"cmp"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"sync"

	"github.com/apache/arrow-go/v18/arrow/memory"
	pq "github.com/apache/arrow-go/v18/parquet"
	"github.com/apache/arrow-go/v18/parquet/compress"
	"github.com/apache/arrow-go/v18/parquet/file"
	"github.com/apache/arrow-go/v18/parquet/metadata"
)

// pages gives the library's decoders the pages of one column chunk. The library's own page reader verifies no checksum,
// lacks Hadoop's LZ4, and has codecs that allocate whatever damaged data claims, which can be replaced only for the whole process.
type pages struct {
	content   io.ReaderAt
	at, end   int64
	codec     compress.Compression
	allocator *allocator

	page           file.Page
	err            error
	stored, values []byte // of the current page
	dictionary     []byte // which decoders of strings keep pointing into
}

// openColumn starts on a leaf's chunk in a row group.
func (t *Table) openColumn(chunk *metadata.ColumnChunkMetaData, l *leaf) (file.ColumnChunkReader, error) {
	if chunk.CryptoMetadata() != nil {
		return nil, unreadable{errors.New("it is encrypted; write the file again without encryption")}
	}
	start := chunk.DataPageOffset()
	if offset := chunk.DictionaryPageOffset(); chunk.HasDictionaryPage() && 0 < offset && offset < start {
		start = offset
	}
	// Early versions of parquet-mr leave the header of the dictionary page out of the chunk's size.
	size := chunk.TotalCompressedSize()
	if t.file.WriterVersion().LessThan(metadata.Parquet816FixedVersion) {
		size += 100
	}
	if start < 0 || size < 0 || start > t.content.Size() {
		return nil, errors.New("the column lies outside the file")
	}
	p := &pages{content: t.content, at: start, end: start + min(size, t.content.Size()-start), codec: chunk.Compression(), allocator: t.allocator}
	buffers := &sync.Pool{New: func() any { return memory.NewResizableBuffer(t.allocator) }}
	//lint:ignore SA1019 It is the only way to give the decoders pages of our own, and it gets the pool that it needs.
	return file.NewColumnReader(l.descriptor, p, t.allocator, buffers), nil
}

// pageHeader holds the integers of parquet.thrift's PageHeader, and of the header of its kind inside it, by field number.
type pageHeader struct {
	outer, inner [8]int64
	hasChecksum  bool
	isPlain      bool // a page of version 2 may opt out of the chunk's compression
}

// Field numbers in parquet.thrift.
const (
	pageKind, pageInflatedSize, pageStoredSize, pageChecksum = 1, 2, 3, 4
	dataHeader, dictionaryHeader, dataHeaderV2               = 5, 7, 8

	valueCount, valueEncoding, definitionEncoding, repetitionEncoding         = 1, 2, 3, 4
	v2Nulls, v2Rows, v2Encoding, v2Definitions, v2Repetitions, v2IsCompressed = 2, 3, 4, 5, 6, 7
)

func parsePageHeader(w *thriftWalker) (h pageHeader) {
	w.structure(0, func(id int64, kind byte) bool {
		switch {
		case kind == thriftI32 && 0 < id && id <= pageChecksum:
			h.outer[id], h.hasChecksum = w.signed(), h.hasChecksum || id == pageChecksum
		case kind == thriftStruct && (id == dataHeader || id == dictionaryHeader || id == dataHeaderV2):
			w.structure(1, func(id int64, kind byte) bool {
				h.isPlain = h.isPlain || id == v2IsCompressed && kind == thriftFalse
				if kind != thriftI32 || id < 0 || id >= int64(len(h.inner)) {
					return false
				}
				h.inner[id] = w.signed()
				return true
			})
		default:
			return false
		}
		return true
	})
	return h
}

// readHeader reads more each time that the header, whose length is not stored, turns out to be longer.
func (p *pages) readHeader() (pageHeader, error) {
	const longest = 16 << 20 // statistics may hold two whole strings
	for size := int64(256); ; size *= 16 {
		data := make([]byte, min(size, p.end-p.at))
		if n, err := p.content.ReadAt(data, p.at); n < len(data) {
			return pageHeader{}, err
		}
		w := thriftWalker{data: data}
		h := parsePageHeader(&w)
		if w.err == nil {
			p.at += int64(len(data) - len(w.data))
			return h, nil
		}
		if size >= min(longest, p.end-p.at) {
			return h, errors.New("a page's header cannot be made out")
		}
	}
}

// Next moves on to the next page of values or the dictionary.
func (p *pages) Next() bool {
	for p.page = nil; p.page == nil && p.err == nil && p.at < p.end; {
		p.page, p.err = p.readPage()
	}
	return p.page != nil
}

// readPage returns nil for a page of another kind.
func (p *pages) readPage() (file.Page, error) {
	h, err := p.readHeader()
	if err != nil {
		return nil, err
	}
	stored, size, count := h.outer[pageStoredSize], h.outer[pageInflatedSize], int32(h.inner[valueCount])
	if max(stored, size) > MaxPage {
		return nil, fmt.Errorf("a page holds %d bytes, above the limit of %d", max(stored, size), MaxPage)
	}
	if min(stored, size, int64(count)) < 0 || stored > p.end-p.at {
		return nil, errors.New("a page's size does not fit its column")
	}
	p.stored = p.resize(p.stored, int(stored))
	if n, err := p.content.ReadAt(p.stored, p.at); n < len(p.stored) {
		return nil, err
	}
	if h.hasChecksum && crc32.ChecksumIEEE(p.stored) != uint32(h.outer[pageChecksum]) {
		return nil, unreadable{fmt.Errorf("the page at byte %d fails its checksum, so the file is damaged; copy or write it again", p.at)}
	}
	p.at += stored
	encoding := func(field int) pq.Encoding { return pq.Encoding(h.inner[field]) }
	switch file.PageType(h.outer[pageKind]) {
	case file.PageTypeDictionaryPage:
		data, err := p.inflate(int(size), 0, false)
		if err != nil || p.dictionary != nil {
			return nil, cmp.Or(err, errors.New("the column has two dictionaries"))
		}
		p.dictionary = append(p.allocator.Allocate(len(data))[:0], data...)
		return file.NewDictionaryPage(memory.NewBufferBytes(p.dictionary), count, encoding(valueEncoding)), nil
	case file.PageTypeDataPage:
		data, err := p.inflate(int(size), 0, false)
		if err != nil {
			return nil, err
		}
		return file.NewDataPageV1(memory.NewBufferBytes(data), count, encoding(valueEncoding), encoding(definitionEncoding), encoding(repetitionEncoding), int32(size)), nil
	case file.PageTypeDataPageV2:
		definitions, repetitions := h.inner[v2Definitions], h.inner[v2Repetitions]
		if min(definitions, repetitions) < 0 || max(definitions, repetitions) > MaxPage || definitions+repetitions > min(stored, size) {
			return nil, errors.New("a page's levels do not fit it")
		}
		data, err := p.inflate(int(size), int(definitions+repetitions), h.isPlain)
		if err != nil {
			return nil, err
		}
		return file.NewDataPageV2(memory.NewBufferBytes(data), count, int32(h.inner[v2Nulls]), int32(h.inner[v2Rows]), encoding(v2Encoding),
			int32(definitions), int32(repetitions), int32(size), false), nil
	}
	return nil, nil
}

// inflate returns the content of the stored page, whose first bytes may be levels that are never compressed.
func (p *pages) inflate(size, levels int, isPlain bool) ([]byte, error) {
	if isPlain || p.codec == compress.Codecs.Uncompressed {
		if len(p.stored) != size {
			return nil, errPageSize
		}
		return p.stored, nil
	}
	p.values = p.resize(p.values, size)
	copy(p.values, p.stored[:levels])
	if size == levels {
		return p.values, nil
	}
	return p.values, inflate(p.codec, p.values[levels:], p.stored[levels:])
}

func (p *pages) resize(buffer []byte, size int) []byte {
	if size <= cap(buffer) {
		return buffer[:size]
	}
	p.allocator.Free(buffer)
	return p.allocator.Allocate(size)
}

func (p *pages) Page() file.Page { return p.page }
func (p *pages) Err() error      { return p.err }

// Close passes the buffers on to the next row group.
func (p *pages) Close() error {
	for _, buffer := range [][]byte{p.stored, p.values, p.dictionary} {
		p.allocator.Free(buffer)
	}
	p.stored, p.values, p.dictionary = nil, nil, nil
	return nil
}

// The rest of file.PageReader serves seeking. Read from the front, a dictionary has come by Next before it is needed.

func (p *pages) GetDictionaryPage() (*file.DictionaryPage, error) { return nil, nil }
func (p *pages) SeekToPageWithRow(int64) error                    { return errors.ErrUnsupported }
func (p *pages) SetMaxPageHeaderSize(int)                         {}

func (p *pages) Reset(pq.BufferedReader, int64, compress.Compression, *file.CryptoContext) {
	p.err = errors.ErrUnsupported
}
