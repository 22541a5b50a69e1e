package report

import (
	"bytes"
	_ "embed"
	"encoding/base64"
	"html/template"

	"github.com/gpurun/gpurun/cmd/gpurun/internal/paper"
)

//go:embed page.html
var pageTemplate string

// page holds the figures and their numbers as data URLs, so that it can be sent on its own.
func (r Report) page(files map[string][]byte) ([]byte, error) {
	page, err := template.New(PageFile).Funcs(template.FuncMap{
		"number": paper.Number, "interval": interval, "rule": rule, "notes": notes, "table": r.table, "unplaced": r.unplaced,
		"embed": func(mediaType, name string) template.URL {
			return template.URL("data:" + mediaType + ";base64," + base64.StdEncoding.EncodeToString(files[name]))
		},
	}).Parse(pageTemplate)
	if err != nil {
		return nil, err
	}
	var out bytes.Buffer
	err = page.Execute(&out, r)
	return out.Bytes(), err
}
