package output

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"reflect"
	"regexp"
	"syscall"

	"apefit/internal/numeric"
)

// ReadResult reads the result.json of an output folder.
func ReadResult(dir string) (*Result, error) {
	path := filepath.Join(dir, resultFile)
	data, err := os.ReadFile(path)
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, syscall.ENOTDIR) {
		return nil, fmt.Errorf("%s: %w; name the folder that `apefit fit -o` wrote", path, fs.ErrNotExist)
	} else if err != nil {
		return nil, err
	}
	// The version is read on its own, since a newer format may have changed the type of any other key.
	var header struct{ Format int }
	var result Result
	switch err := json.Unmarshal(data, &header); {
	case err != nil:
		return nil, fmt.Errorf("%s is damaged (%w); run the fit again", path, err)
	case header.Format > Format:
		return nil, fmt.Errorf("%s has format %d, and this apefit reads up to format %d; upgrade apefit, or run the fit again",
			path, header.Format, Format)
	case header.Format < 1:
		return nil, fmt.Errorf("%s is not a result of apefit: it has no format number", path)
	}
	if err := json.Unmarshal(data, &result); err != nil {
		return nil, fmt.Errorf("%s is damaged (%w); run the fit again", path, err)
	}
	return &result, nil
}

// WriteJSON writes a document as result.json is written: indented, with no HTML escaping, with null for a number that is
// not finite, and with [] and {} for nil slices and maps.
func WriteJSON(w io.Writer, document any) error {
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetIndent("", "  ")
	encoder.SetEscapeHTML(false)
	if err := encoder.Encode(encodable(reflect.ValueOf(&document).Elem()).Interface()); err != nil {
		return err
	}
	data := text.Bytes()
	if bytes.Contains(data, []byte(notFiniteText)) {
		data = notFiniteValue.ReplaceAll(data, []byte("null$1"))
	}
	_, err := w.Write(data)
	return err
}

// encoding/json refuses NaN and ±Inf, so notFinite stands in for them until the text is made. In indented JSON only a
// number can end a line with a digit, so no string is mistaken for it.
const (
	notFinite     = -math.MaxFloat64
	notFiniteText = "-1.7976931348623157e+308"
)

var notFiniteValue = regexp.MustCompile(`(?m)` + regexp.QuoteMeta(notFiniteText) + `(,?)$`)

// encodable returns a deep copy with notFinite for NaN and ±Inf, and empty slices and maps for nil ones.
// A field with the tag `nil:"null"` stays nil.
func encodable(value reflect.Value) reflect.Value {
	clone := reflect.New(value.Type()).Elem()
	clone.Set(value)
	switch value.Kind() {
	case reflect.Float64:
		if !numeric.Finite(value.Float()) {
			clone.SetFloat(notFinite)
		}
	case reflect.Interface:
		if !value.IsNil() {
			clone.Set(encodable(value.Elem()))
		}
	case reflect.Pointer:
		if !value.IsNil() {
			clone.Set(encodable(value.Elem()).Addr())
		}
	case reflect.Slice:
		clone.Set(reflect.MakeSlice(value.Type(), value.Len(), value.Len()))
		for i := range value.Len() {
			clone.Index(i).Set(encodable(value.Index(i)))
		}
	case reflect.Map:
		clone.Set(reflect.MakeMap(value.Type()))
		for key, entry := range value.Seq2() {
			clone.SetMapIndex(key, encodable(entry))
		}
	case reflect.Struct:
		for i := range value.NumField() {
			field, tag := clone.Field(i), value.Type().Field(i).Tag
			if field.CanSet() && tag.Get("json") != "-" && !(tag.Get("nil") == "null" && field.IsZero()) {
				field.Set(encodable(field))
			}
		}
	}
	return clone
}
