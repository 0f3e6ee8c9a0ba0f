// Package apidocs serves the OpenAPI document, and a reference page made from it
// that has no script and loads nothing, so that it works on a closed network.
package apidocs

import (
	"bytes"
	"crypto/sha256"
	_ "embed"
	"encoding/base64"
	"encoding/json"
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

type documentAnswer struct {
	JSON []byte `status:"200" contentType:"application/json"`
}

type pageAnswer struct {
	Policy string `header:"Content-Security-Policy"`
	HTML   []byte `status:"200" contentType:"text/html; charset=utf-8"`
}

// Register adds /openapi.json and /docs. They describe the operations registered before, so call it last.
func Register(server *rest.Server) {
	// Both are written when first asked for, which keeps the work out of a node's start.
	var document, page func() ([]byte, error)
	styleHash := sha256.Sum256([]byte(style))
	policy := "default-src 'none'; frame-ancestors 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'"

	g := rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}
	rest.Handle(g, rest.Operation{
		ID: "getOpenAPI", Method: http.MethodGet, Path: "/openapi.json", Access: rest.ByAnyone,
		Summary: "Describe the APIs in OpenAPI 3.1",
	}, func(*rest.Call, *rest.NoParams) (documentAnswer, error) {
		written, err := document()
		return documentAnswer{written}, err
	})
	rest.Handle(g, rest.Operation{
		ID: "getDocs", Method: http.MethodGet, Path: "/docs", Access: rest.ByAnyone,
		Summary: "Show this reference",
	}, func(*rest.Call, *rest.NoParams) (pageAnswer, error) {
		written, err := page()
		return pageAnswer{policy, written}, err
	})

	spec, operations := server.OpenAPI()
	document = sync.OnceValues(func() ([]byte, error) { return json.Marshal(spec) })
	page = sync.OnceValues(func() ([]byte, error) {
		var html bytes.Buffer
		err := pageTemplate.Execute(&html, newReference(spec, operations))
		return html.Bytes(), err
	})
}
