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
func Register(server *rest.Server) error {
	var document []byte
	var page bytes.Buffer
	styleHash := sha256.Sum256([]byte(style))
	policy := "default-src 'none'; frame-ancestors 'none'; style-src 'sha256-" + base64.StdEncoding.EncodeToString(styleHash[:]) + "'"

	g := rest.Group{Server: server, Tag: "Service", Style: rest.PlainJSON}
	rest.Register(g, rest.Operation{
		ID: "getOpenAPI", Method: http.MethodGet, Path: "/openapi.json", Access: rest.ByAnyone,
		Summary:   "Describe the APIs in OpenAPI 3.1",
		Responses: []rest.Response{{Status: http.StatusOK, Body: rest.Content("application/json")}},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		return c.ReplyBytes(http.StatusOK, "application/json", document)
	})
	rest.Register(g, rest.Operation{
		ID: "getDocs", Method: http.MethodGet, Path: "/docs", Access: rest.ByAnyone,
		Summary:   "Show this reference",
		Responses: []rest.Response{{Status: http.StatusOK, Body: rest.Content("text/html")}},
	}, func(c *rest.Call, _ *rest.NoParams) error {
		c.Header().Set("Content-Security-Policy", policy)
		return c.ReplyBytes(http.StatusOK, "text/html; charset=utf-8", page.Bytes())
	})

	spec, operations := server.OpenAPI()
	document, err := json.Marshal(spec)
	if err != nil {
		return fmt.Errorf("write the OpenAPI document: %w", err)
	}
	if err := pageTemplate.Execute(&page, newReference(spec, operations)); err != nil {
		return fmt.Errorf("write the API reference: %w", err)
	}
	return nil
}
