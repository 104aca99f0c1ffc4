package model

import "strings"

// Source returns the spec as it was written, with its comments: in UTF-8, and with spaces for tabs.
func (s *Spec) Source() string { return strings.Join(s.root.document.lines, "\n") }
