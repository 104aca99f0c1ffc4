// Package page lays out tables and charts as one HTML file that needs no network. All text is shown as text;
// in prose, what stands between backticks is set as code.
//
// The charts are drawn by uPlot (MIT licence), which assets/uplot holds as it was published.
package page

import (
	"bytes"
	"crypto/sha256"
	"embed"
	"encoding/base64"
	"encoding/json"
	"html/template"
	"io"
	"strconv"
	"strings"
	"sync"
)

// Tone is how good a piece of news is. The empty tone is neutral.
type Tone string

// The tones.
const (
	Good    Tone = "good"
	Caution Tone = "caution"
	Bad     Tone = "bad"
)

// Page is one file. The charts that share an axis zoom together.
type Page struct {
	// Title says what kind of page this is, and Subject what it is about.
	Title, Subject string
	// Headline is the finding in one line, which Detail backs up.
	Tone             Tone
	Headline, Detail string
	Notices          []Notice
	Sections         []Section
	Axis             Axis
	Cards            []Card
	Footer           string
	// MaxBytes, if positive, is the size to which the lines of the charts are thinned.
	MaxBytes int
}

// Notice is a warning under the headline.
type Notice struct{ Label, Text string }

// Section is a heading with any of a table, a listing, charts and code. One with none of them is left out.
type Section struct {
	Title, Note string
	Table       *Table
	Listing     *Listing
	Charts      []Chart
	// Axis, if not nil, takes the place of the page's for these charts.
	Axis *Axis
	Code string
}

// Card is a list of facts that a link opens over the page.
type Card struct {
	Title string `json:"title"`
	// Facts are pairs of a name and prose.
	Facts    [][2]string `json:"facts"`
	Link     string      `json:"link,omitempty"`
	LinkText string      `json:"linkText,omitempty"`
}

// AddCard returns the link that opens the card.
func (p *Page) AddCard(card Card) string {
	p.Cards = append(p.Cards, card)
	return "#card-" + strconv.Itoa(len(p.Cards)-1)
}

// Table is a short table, written out as HTML.
type Table struct {
	Head []Cell
	Rows [][]Cell
	// Matrix makes the table dense.
	Matrix bool
}

// Cell is one entry of a table.
type Cell struct {
	Text string
	// Unit is set lightly after the text, and Note small under it.
	Unit, Note string
	Style      Style
	Tone       Tone
	// Span is the number of columns that the cell takes, if more than one.
	Span int
}

// Style is how a cell is set. The empty style is prose.
type Style string

// The styles.
const (
	Name      Style = "name"
	Formula   Style = "formula"
	Figure    Style = "figure"
	KeyFigure Style = "figure key"
)

// Listing is a table of any length, which the browser sorts, filters and shows a part at a time.
type Listing struct {
	Head []string `json:"head"`
	Rows []Entry  `json:"rows"`
}

// Entry is one row of a listing.
type Entry struct {
	// Cells are strings, finite numbers or nil.
	Cells []any `json:"cells"`
	// Link is the relative URL to which the first cell leads.
	Link string `json:"link,omitempty"`
	Tone Tone   `json:"tone,omitempty"`
}

// Write writes the page.
func (p *Page) Write(w io.Writer) error {
	const fewestPoints = 16
	var text bytes.Buffer
	for points := p.longestLine(); ; points /= 2 {
		text.Reset()
		if err := p.render(&text, points); err != nil {
			return err
		}
		if p.MaxBytes <= 0 || text.Len() <= p.MaxBytes || points <= fewestPoints {
			break
		}
	}
	_, err := text.WriteTo(w)
	return err
}

func (p *Page) longestLine() int {
	longest := 0
	for _, section := range p.Sections {
		for _, chart := range section.Charts {
			for _, line := range chart.Lines {
				longest = max(longest, len(line.X))
			}
		}
	}
	return longest
}

// render writes the page with at most the given number of points in a line.
func (p *Page) render(w *bytes.Buffer, points int) error {
	data := struct {
		Axes     []axisData  `json:"axes"`
		Cards    []Card      `json:"cards,omitempty"`
		Charts   []chartData `json:"charts"`
		Listings []*Listing  `json:"listings"`
	}{Axes: []axisData{p.Axis.encode()}, Cards: p.Cards, Charts: []chartData{}, Listings: []*Listing{}}
	var sections []Section
	for _, section := range p.Sections {
		var drawn []Chart
		axis := 0
		if section.Axis != nil {
			axis, data.Axes = len(data.Axes), append(data.Axes, section.Axis.encode())
		}
		for _, chart := range section.Charts {
			own := axis
			if chart.Axis != nil {
				own, data.Axes = len(data.Axes), append(data.Axes, chart.Axis.encode())
			}
			if encoded := chart.encode(data.Axes[own], points); len(encoded.Lines) > 0 {
				encoded.Axis = own
				drawn, data.Charts = append(drawn, chart), append(data.Charts, encoded)
			}
		}
		if section.Listing != nil {
			data.Listings = append(data.Listings, section.Listing)
		}
		section.Charts = drawn
		if drawn != nil || section.Table != nil || section.Listing != nil || section.Code != "" {
			sections = append(sections, section)
		}
	}
	// Marshal escapes < > and &, so no text can end the script element that holds the data.
	encoded, err := json.Marshal(data)
	if err != nil {
		return err
	}
	kit := loadKit()
	w.Grow(len(encoded) + len(kit.Script) + 64<<10)
	return kit.template.Execute(w, map[string]any{"Page": p, "Sections": sections, "Data": template.JS(encoded), "Kit": kit})
}

//go:embed assets
var assets embed.FS

// kit is what all pages share.
type kit struct {
	template *template.Template
	Style    template.CSS
	Script   template.JS
	// Policy lets the browser run this one script and fetch nothing.
	Policy  string
	Licence string
}

var loadKit = sync.OnceValue(func() *kit {
	script := asset("uplot/uPlot.iife.min.js", "scale.js", "chart.js", "listing.js", "cards.js", "page.js")
	digest := sha256.Sum256([]byte(script))
	return &kit{
		template: template.Must(template.New("page").Funcs(template.FuncMap{"runs": runs}).Parse(asset("page.html"))),
		Style:    template.CSS(asset("uplot/uPlot.min.css", "page.css")),
		Script:   template.JS(script),
		Policy: "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-" +
			base64.StdEncoding.EncodeToString(digest[:]) + "'",
		Licence: asset("uplot/LICENSE"),
	}
})

// asset joins embedded files.
func asset(names ...string) string {
	var text strings.Builder
	for _, name := range names {
		data, err := assets.ReadFile("assets/" + name)
		if err != nil {
			panic(err)
		}
		// A browser drops the carriage returns of a Windows checkout before it checks the script's digest.
		text.WriteString(strings.ReplaceAll(string(data), "\r", "") + "\n")
	}
	return text.String()
}
