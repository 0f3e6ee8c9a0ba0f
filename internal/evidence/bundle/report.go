package bundle

import (
	"bufio"
	_ "embed" // for the template
	"html/template"
	"io"
	"strings"
	"time"
)

//go:embed report.html
var reportSource string

var reportTemplate = template.Must(template.New("report").Funcs(template.FuncMap{
	"moment": func(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.999999999 UTC") },
}).Parse(reportSource))

func (v view) report(out io.Writer) error {
	w := bufio.NewWriter(out)
	if err := v.writePiece(w, "top", v.checker.summary); err != nil {
		return err
	}
	var section string
	err := v.rows(true, func(r row) error {
		heading := r.Time.Format("Monday 2 January 2006")
		if r.Earlier {
			heading = "Earlier messages that the period's events refer to"
		}
		if heading != section {
			section = heading
			if err := v.writePiece(w, "section", heading); err != nil {
				return err
			}
		}
		return v.writePiece(w, "row", r)
	})
	if err != nil {
		return err
	}
	if err := v.writePiece(w, "bottom", v.checker.summary); err != nil {
		return err
	}
	return w.Flush()
}

func (v view) writePiece(w io.Writer, name string, data any) error {
	var piece strings.Builder
	if err := reportTemplate.ExecuteTemplate(&piece, name, data); err != nil {
		return err
	}
	_, err := io.WriteString(w, v.escape.directions(piece.String()))
	return err
}
