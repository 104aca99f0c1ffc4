package main

import (
	"bytes"
	"io"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"golang.org/x/text/encoding/unicode"
)

// expandPatterns does what the shells of Windows leave to the program. A name that exists, or that matches nothing,
// stays as it is written.
func expandPatterns(args []string) (paths []string) {
	for _, arg := range args {
		var matches []string
		if _, err := os.Lstat(arg); err != nil {
			matches, _ = filepath.Glob(arg) // a malformed pattern is a name
		}
		matches = slices.DeleteFunc(matches, func(path string) bool { return isHiddenFrom(arg, path) })
		if len(matches) == 0 {
			matches = []string{arg}
		}
		paths = append(paths, matches...)
	}
	return paths
}

// isHiddenFrom reports whether path is a dot file or a lock file of Excel that the pattern does not ask for.
func isHiddenFrom(pattern, path string) bool {
	return slices.ContainsFunc([]string{".", "~$"}, func(mark string) bool {
		return strings.HasPrefix(filepath.Base(path), mark) && !strings.HasPrefix(filepath.Base(pattern), mark)
	})
}

// readPathList reads paths that end in line breaks or NULs. Unless they are in UTF-16, their bytes stay as they are.
func readPathList(path string, stdin io.Reader) ([]string, error) {
	var data []byte
	var err error
	if path == "-" {
		data, err = io.ReadAll(stdin)
	} else {
		data, err = os.ReadFile(path)
	}
	if err != nil {
		return nil, wrongCall("--files-from: %v", err)
	}
	// A byte-order mark may also start a later line, where lists were joined.
	return strings.FieldsFunc(fromUTF16(data), func(r rune) bool { return strings.ContainsRune("\n\r\x00\uFEFF", r) }), nil
}

// Zeros alone do not show UTF-16, since `find -print0` writes them too. But read as UTF-16, such a list gives no ASCII
// character beside a line feed, a dot or a slash, unless a name is just that one character.
var listInUTF16 = regexp.MustCompile(`[\n./\\][\x01-\x7f]|[\x01-\x7f][\n./\\]`)

// fromUTF16 decodes data that is UTF-16, with or without a byte-order mark, and returns any other as it is.
func fromUTF16(data []byte) string {
	marked := bytes.HasPrefix(data, []byte("\xff\xfe")) || bytes.HasPrefix(data, []byte("\xfe\xff"))
	text, most := data, 0
	for _, order := range []unicode.Endianness{unicode.LittleEndian, unicode.BigEndian} {
		decoded, _ := unicode.UTF16(order, unicode.UseBOM).NewDecoder().Bytes(data) // replaces what it cannot read
		if marked {
			return string(decoded)
		}
		if signs := len(listInUTF16.FindAllIndex(decoded, -1)); len(data)%2 == 0 && signs > most {
			text, most = decoded, signs
		}
	}
	return string(text)
}
