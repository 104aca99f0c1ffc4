package model

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"apefit/internal/expr"
	"apefit/internal/numeric"
	"apefit/internal/suggest"
)

// reader stores the value of one key.
type reader func(*entry) error

// readFields passes each value of a map to the reader of its key, in the file's order.
func (e *entry) readFields(of string, readers map[string]reader) error {
	known := slices.Sorted(maps.Keys(readers))
	if e.kind != mapping && e.kind != nothing {
		return e.errorf("%s takes a map with the keys %s", of, strings.Join(known, ", "))
	}
	for i, key := range e.keys {
		read, ok := readers[key.text]
		if !ok {
			return key.unknownKey(e.items[i], of, known)
		}
		if e.items[i].kind != nothing {
			if err := read(e.items[i]); err != nil {
				return err
			}
		}
	}
	return nil
}

func (e *entry) unknownKey(value *entry, of string, known []string) error {
	cure := "the keys are " + strings.Join(known, ", ")
	if near := suggest.Nearest(e.text, known, 1); len(near) > 0 {
		cure = "did you mean " + near[0] + "?"
	} else if value.kind == nothing {
		cure = commaCure
	}
	return e.errorf("%s has no key %.40q; %s", of, e.text, cure)
}

const commaCure = "inside {…} a comma ends the value, so write decimals with a point, and put quotes around an expression that has a comma"

func readText(dst *string) reader {
	return func(e *entry) error {
		if e.kind != scalar {
			return e.errorf("this must be one value, not a list or a map; put quotes around text that begins with [ or {")
		}
		*dst = e.text
		return nil
	}
}

func readChoice(dst *string, choices ...string) reader {
	return func(e *entry) error {
		*dst = strings.ToLower(e.text)
		if !slices.Contains(choices, *dst) {
			return e.errorf("this must be one of %s", strings.Join(choices, ", "))
		}
		return nil
	}
}

func readSwitch(set func(bool)) reader {
	return func(e *entry) error {
		switch strings.ToLower(e.text) {
		case "true", "yes", "on":
			set(true)
		case "false", "no", "off":
			set(false)
		default:
			return e.errorf("this must be true or false")
		}
		return nil
	}
}

// readNumber also takes arithmetic, such as 1/400.
func readNumber(dst *float64) reader {
	return func(e *entry) error {
		n, err := e.expression()
		if err != nil {
			return err
		}
		if !n.IsNumber() {
			return e.errorf("this must be a number, without a unit")
		}
		*dst = n.Evaluate(nil)
		if !numeric.Finite(*dst) {
			return e.errorf("this must be a finite number")
		}
		return nil
	}
}

func readPositive(dst *float64) reader {
	return func(e *entry) error {
		if err := readNumber(dst)(e); err != nil || *dst >= 1e-100 && *dst <= 1e100 {
			return err
		}
		return e.errorf("this must be a positive number, within the limits of 1e-100 and 1e100")
	}
}

// readNumbers takes a list, or one number.
func readNumbers(dst *[]float64, read func(*float64) reader) reader {
	return func(e *entry) error {
		items := e.asList()
		*dst = make([]float64, len(items))
		for i, item := range items {
			if err := read(&(*dst)[i])(item); err != nil {
				return err
			}
		}
		return nil
	}
}

func (e *entry) asList() []*entry {
	if e.kind == list {
		return e.items
	}
	return []*entry{e}
}

// asPairs takes a map, or a list of names and maps. A bare name has an empty value.
func (e *entry) asPairs() (keys, values []*entry) {
	for _, item := range e.asList() {
		if item.kind == mapping {
			keys, values = append(keys, item.keys...), append(values, item.items...)
		} else {
			keys, values = append(keys, item), append(values, &entry{})
		}
	}
	return keys, values
}

// valueOf returns the value of a key in a map, or nil.
func (e *entry) valueOf(key string) *entry {
	i := slices.IndexFunc(e.keys, func(k *entry) bool { return k.text == key })
	if i < 0 {
		return nil
	}
	return e.items[i]
}

func (e *entry) expression() (*expr.Node, error) {
	if e.kind != scalar {
		return nil, e.errorf("a number or an expression belongs here, such as 0.02 or 35 < time < 65")
	}
	n, err := expr.Parse(e.text)
	return n, e.locate(err)
}

// plainText is what YAML reads back unchanged without quotes, on a line of its own.
var plainText = regexp.MustCompile(`^(-?[\pL\pN_(.])[\pL\pN_ ()\[\].,+*/^<>="-]*$`)

func quote(text string) string {
	if plainText.MatchString(text) && !strings.EqualFold(text, "null") && !strings.HasPrefix(text, "...") {
		return text
	}
	return strconv.Quote(text)
}

// write appends the entry as block YAML, after a key or a dash. replace may give another text for an entry.
func (e *entry) write(b *strings.Builder, indent string, replace func(*entry) (string, bool)) {
	text, replaced := replace(e)
	switch {
	case replaced:
		b.WriteString(" " + text + "\n")
	case e.kind == scalar:
		b.WriteString(" " + quote(cmp.Or(e.text, e.untrimmed)) + "\n")
	case e.kind == list && len(e.items) == 0:
		b.WriteString(" []\n")
	case e.kind == mapping && len(e.items) == 0:
		b.WriteString(" {}\n")
	default:
		b.WriteString("\n")
		for i, item := range e.items {
			if e.kind == list {
				b.WriteString(indent + "-")
			} else {
				b.WriteString(indent + quote(e.keys[i].text) + ":")
			}
			item.write(b, indent+"  ", replace)
		}
	}
}
