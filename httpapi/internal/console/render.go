package console

import (
	"bytes"
	"embed"
	"html/template"
	"io/fs"
	"maps"
	"net/http"
	"net/url"
	"path"
	"strings"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
)

var (
	//go:embed templates assets
	files embed.FS

	pages = parsePages()
)

// parsePages gives each page its own copy of the layout and the shared pieces.
func parsePages() map[string]*template.Template {
	shared := template.Must(template.New("layout.html").Funcs(formats).ParseFS(files, "templates/*.html"))
	names, _ := fs.Glob(files, "templates/pages/*.html") // the pattern is well formed
	parsed := map[string]*template.Template{}
	for _, name := range names {
		parsed[strings.TrimSuffix(path.Base(name), ".html")] = template.Must(template.Must(shared.Clone()).ParseFS(files, name))
	}
	return parsed
}

func (con *console) registerAssets() {
	for name, contentType := range map[string]string{
		"console.css": "text/css; charset=utf-8", "slider.js": "text/javascript; charset=utf-8", "icon.svg": "image/svg+xml",
	} {
		con.get("consoleAsset", "assets/"+name, rest.ByAnyone, nil, func(v *visit) error {
			content, err := files.ReadFile("assets/" + name)
			if err != nil {
				return err
			}
			return v.ReplyBytes(http.StatusOK, contentType, content)
		})
	}
}

// A frame is what the layout shows around a page.
type frame struct {
	Title   string
	Section string   // the item of the main navigation
	Box     *boxHead // nil unless the page is an auditor's view of one box
}

// A screen is the data of the layout. Page is that of the page's own template.
type screen struct {
	frame
	Page any

	Home, Name, Request string
	Query               url.Values
	Caller              tokens.Identity
	FormKey             string
}

func (s screen) Auditor() bool { return s.Caller.Has(tokens.Auditor) }
func (s screen) Admin() bool   { return s.Caller.Has(tokens.Admin) }

// A pager has the links under a listing. One that leads nowhere is empty.
type pager struct{ First, Next string }

// Pager links to the page at a cursor, and back to the first.
func (s screen) Pager(cursor string) (p pager) {
	if s.Query.Has("cursor") {
		p.First = s.With("cursor", "")
	}
	if cursor != "" {
		p.Next = s.With("cursor", cursor)
	}
	return p
}

// With is the URL of this page with other values for some parameters, given as pairs. An empty value removes one.
func (s screen) With(pairs ...string) string {
	query := maps.Clone(s.Query)
	for i := 0; i+1 < len(pairs); i += 2 {
		query.Set(pairs[i], pairs[i+1])
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return values[0] == "" })
	return "?" + query.Encode()
}

// render answers with a whole page or with none of it.
func (v *visit) render(status int, name string, f frame, page any) {
	var body bytes.Buffer
	err := pages[name].Execute(&body, screen{
		frame: f, Page: page, Home: v.home(), Name: name, Request: v.Actor.Request, Query: v.query, Caller: v.Caller, FormKey: v.session.FormKey,
	})
	if err != nil {
		p := v.explain(err)
		http.Error(v.Writer(), p.Reason+"\n"+v.Actor.Request, p.Status)
		return
	}
	_ = v.ReplyBytes(status, "text/html; charset=utf-8", body.Bytes())
}

// show renders a page that has a form. If err is the fault of what was typed there, the page shows it
// in *trouble and keeps the form as it was. Any other error is returned.
func (v *visit) show(name string, f frame, page any, trouble *string, err error) error {
	status := http.StatusOK
	if err != nil {
		p := v.explain(err)
		if p.Status != http.StatusBadRequest && p.Status != http.StatusConflict {
			return p
		}
		status, *trouble = p.Status, p.Reason
	}
	v.render(status, name, f, page)
	return nil
}
