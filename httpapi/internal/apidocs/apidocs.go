// Package apidocs serves the OpenAPI document, and a reference page made from it
// that has no script and loads nothing, so that it works on a closed network.
package apidocs

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
	"fmt"
	"html/template"
	"net/http"
	"sync"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

var (
	//go:embed page.html
	pageSource string
	//go:embed page.css
	style string

	pageTemplate = template.Must(template.New("page").Parse(pageSource))
)

// Register adds /openapi.json and /docs. They describe the operations registered before, so call it last.
func Register(server *rest.Server) {
	// Both are written when first asked for, which keeps the work out of a node's start.
	var document, page func() ([]byte, error)
	styleHash := sha256.Sum256([]byte(style))
	policy := "default-src 'none'; frame-ancestors 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'"

	g := rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}
	rest.Register(g, rest.Operation{
		ID: "getOpenAPI", Method: http.MethodGet, Path: "/openapi.json", Access: rest.ByAnyone,
		Summary:   "Describe the APIs in OpenAPI 3.1",
		Responses: []rest.Response{{Status: http.StatusOK, Body: rest.Content("application/json")}},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		return reply(c, "application/json", document)
	})
	rest.Register(g, rest.Operation{
		ID: "getDocs", Method: http.MethodGet, Path: "/docs", Access: rest.ByAnyone,
		Summary:   "Show this reference",
		Responses: []rest.Response{{Status: http.StatusOK, Body: rest.Content("text/html")}},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		c.Header().Set("Content-Security-Policy", policy)
		return reply(c, "text/html; charset=utf-8", page)
	})

	spec, operations := server.OpenAPI()
	document = sync.OnceValues(func() ([]byte, error) { return json.Marshal(spec) })
	page = sync.OnceValues(func() ([]byte, error) {
		var html bytes.Buffer
		err := pageTemplate.Execute(&html, newReference(spec, operations))
		return html.Bytes(), err
	})
}

func reply(c *rest.Call, contentType string, write func() ([]byte, error)) error {
	body, err := write()
	if err != nil {
		return fmt.Errorf("describe the APIs: %w", err)
	}
	return c.ReplyBytes(http.StatusOK, contentType, body)
}
