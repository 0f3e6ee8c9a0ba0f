package rest

import (
	"net/http"
	"slices"

	"github.com/danielgtaylor/huma/v2"
)

// pageBox is the query parameter that names the box of a [Page].
const pageBox = "box"

// A Page is a route for browsers. It is not in the OpenAPI document, and it writes its own refusals.
type Page struct {
	ID     string
	Method string // empty for all
	Path   string
	Access Rule
	Query  []string // the parameters that the access log keeps; one called "box" names the box
}

// HandlePage adds a page. Its handler runs for everyone, and must call [Call.Admit] before it shows anything.
func (s *Server) HandlePage(page Page, handle func(*Call)) {
	op := &operation{Operation: Operation{ID: page.ID, Method: page.Method, Path: page.Path, Access: page.Access}, Style: PlainJSON}
	for _, name := range page.Query {
		op.query = append(op.query, &huma.Param{Name: name, In: "query"})
	}
	if slices.Contains(page.Query, pageBox) {
		op.boxVariable = pageBox
	}
	pattern := page.Path
	if page.Method != "" {
		pattern = page.Method + " " + pattern
	}
	s.router.HandleFunc(pattern, func(_ http.ResponseWriter, r *http.Request) {
		c := callOf(r.Context())
		c.Request, c.op, c.query = r, op, r.URL.Query()
		handle(c)
	})
}

// Admit takes the request for a [Page] through the gate, and so through the access log, as if it
// bore the token and no other credentials: a browser offers a client certificate for any site that asks it to.
func (c *Call) Admit(token string) error {
	sent := c.Request
	defer func() { c.Request = sent }()
	c.Request = sent.Clone(sent.Context())
	c.Request.TLS = nil
	c.Request.Header.Set("Authorization", "Bearer "+token)
	if c.op.boxVariable == "" {
		return c.server.gate.pass(c, "")
	}
	return c.server.gate.pass(c, c.query.Get(pageBox))
}

// Abandon prepares a [Page] to answer with an error instead. If the answer has begun, it cuts the
// connection and does not return, so that the caller cannot take a part for the whole.
func (c *Call) Abandon() {
	if c.writer.started {
		panic(http.ErrAbortHandler)
	}
	c.Header().Del("Content-Disposition")
	c.Header().Del("Etag")
}
