package model

import "apefit/internal/expr"

// Signal is how apefit's own stages find the tree of a name under signals or states. It is nil for any other name.
func (s *Spec) Signal(name string) *expr.Node {
	if d := s.names[name]; d != nil && d.node != nil && d.node.Varies() {
		return d.node
	}
	return nil
}
