package output

import "apefit/internal/page"

// WriteReport stages report.html.
func (f *Folder) WriteReport(result *Result, plots *Plots) error {
	return f.area.Write(reportFile, (&page.Page{Title: result.Verdict}).Write)
}

func (c *Comparison) page() *page.Page { return &page.Page{Title: "Comparison"} }
func (v *Validation) page() *page.Page { return &page.Page{Title: "Validation"} }
