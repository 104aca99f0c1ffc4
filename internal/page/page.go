// Package page lays out tables and charts as one HTML file that needs no network.
package page

import (
	"html/template"
	"io"
)

// Page is one file.
type Page struct{ Title string }

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	return template.Must(template.New("").Parse("<!doctype html><h1>{{.Title}}</h1>")).Execute(w, p)
}
