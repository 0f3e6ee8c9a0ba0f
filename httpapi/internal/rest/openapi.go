package rest

import (
	"cmp"
	"io"
	"net/http"
	"path"
	"reflect"
	"slices"
	"strconv"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/oma"
)

const (
	bearerScheme      = "accessToken"
	certificateScheme = "clientCertificate"

	// AccessExtension is the member of each operation in the OpenAPI document that says who may call it.
	AccessExtension = "x-access"
)

func humaConfig(version, publicURL string) huma.Config {
	unwritten := huma.Format{Marshal: func(io.Writer, any) error { return nil }} // the Call writes all bodies
	config := huma.Config{
		OpenAPI: &huma.OpenAPI{
			Info: &huma.Info{
				Title:       "mcstore",
				Version:     cmp.Or(version, "development"),
				Description: "The MCData message store of 3GPP TS 24.282 clause 21, on the OMA Network Message Storage API.",
			},
			Components: &huma.Components{
				// Several APIs have a type of the same name.
				Schemas: huma.NewMapRegistry("#/components/schemas/", func(t reflect.Type, hint string) string {
					for t.Kind() == reflect.Pointer {
						t = t.Elem()
					}
					return path.Base(t.PkgPath()) + "." + huma.DefaultSchemaNamer(t, hint)
				}),
				SecuritySchemes: map[string]*huma.SecurityScheme{
					bearerScheme:      {Type: "http", Scheme: "bearer", BearerFormat: "JWT", Description: "An access token (TS 33.180 annex B)."},
					certificateScheme: {Type: "mutualTLS", Description: "A certificate that the operator has given a role."},
				},
			},
		},
		Formats:      map[string]huma.Format{oma.JSON.MediaType(): unwritten, "json": unwritten},
		Transformers: []huma.Transformer{refuseInvalidParameters},
	}
	config.AllowAdditionalPropertiesByDefault = true
	if publicURL != "" {
		config.Servers = []*huma.Server{{URL: publicURL}}
	}
	return config
}

// OpenAPI describes the operations registered so far, and lists them in that order.
// It must not run while the server serves.
func (s *Server) OpenAPI() (*huma.OpenAPI, []*huma.Operation) {
	spec := s.api.OpenAPI()
	schemas := spec.Components.Schemas.Map()
	delete(schemas, "v2.ErrorModel") // Huma's own errors never reach a caller
	delete(schemas, "v2.ErrorDetail")
	for _, schema := range schemas {
		for _, property := range schema.Properties {
			if property.Type == huma.TypeArray {
				property.Nullable = false
			}
		}
	}
	if link := schemas["oma.Link"]; link != nil {
		for _, property := range link.Properties {
			property.Extensions = map[string]any{"xml": xmlObject{Attribute: true}}
		}
	}
	return spec, s.described
}

type xmlObject struct {
	Name      string `json:"name,omitempty"`
	Prefix    string `json:"prefix,omitempty"`
	Namespace string `json:"namespace,omitempty"`
	Attribute bool   `json:"attribute,omitempty"`
}

func (s *Server) document(op *operation) {
	d := describer{registry: s.api.OpenAPI().Components.Schemas, style: op.Style}
	described := &huma.Operation{
		OperationID: op.ID,
		Method:      op.Method,
		Path:        op.Path,
		Summary:     op.Summary,
		Description: op.Description,
		Tags:        []string{op.tag},
		Parameters:  parametersOf(op),
		Responses:   map[string]*huma.Response{},
		Security:    securityOf(op.Access),
		Extensions:  map[string]any{AccessExtension: op.Access.String()},
	}
	if op.Request != nil {
		described.RequestBody = &huma.RequestBody{Required: !op.OptionalRequest, Content: map[string]*huma.MediaType{}}
		d.addBody(described.RequestBody.Content, op.Request)
	}
	for _, r := range slices.Concat(op.Responses, commonRefusals(op)) {
		key := "default"
		if r.Status != 0 {
			key = strconv.Itoa(r.Status)
		}
		if described.Responses[key] == nil {
			described.Responses[key] = &huma.Response{Description: cmp.Or(r.Description, http.StatusText(r.Status)), Content: map[string]*huma.MediaType{}}
		}
		d.addBody(described.Responses[key].Content, r.Body)
	}
	s.api.OpenAPI().AddOperation(described)
	s.described = append(s.described, described)
}

func parametersOf(op *operation) []*huma.Param {
	var params []*huma.Param
	if op.boxVariable != "" {
		params = append(params, &huma.Param{
			Name: op.boxVariable, In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}, Example: "sip:name@example.org",
			Description: "An MCData ID, percent-encoded, or " + ownBox + " for the caller's own.",
		})
	}
	params = append(params, op.bound.Parameters...)
	if op.Style == OMA {
		params = append(params, &huma.Param{
			Name: "resFormat", In: "query", Schema: &huma.Schema{Type: huma.TypeString, Enum: []any{oma.JSON, oma.XML}},
			Description: "The format of the answer. It outranks Accept, which outranks the format of the request.",
		})
	}
	return params
}

func securityOf(rule Rule) []map[string][]string {
	switch {
	case rule == ByAnyone:
		return []map[string][]string{{}}
	case rule&^byUsers == 0:
		return []map[string][]string{{bearerScheme: {}}}
	}
	return []map[string][]string{{bearerScheme: {}}, {certificateScheme: {}}}
}

func commonRefusals(op *operation) []Response {
	guarded, reads := op.Access != ByAnyone, op.Request != nil
	var refusals []Response
	for _, r := range []struct {
		applies     bool
		status      int
		description string
	}{
		{guarded || reads, http.StatusBadRequest, "A part of the request is wrong. The variables name it, and say why."},
		{guarded, http.StatusUnauthorized, "The access token is invalid or has expired."},
		{guarded, http.StatusForbidden, "There is no access token, the caller has no right to this, or a policy forbids it."},
		{op.boxVariable != "", http.StatusNotFound, "What the URL names does not exist."},
		{op.Style == OMA && !op.streams, http.StatusNotAcceptable, "Accept allows neither JSON nor XML."},
		{reads, http.StatusRequestEntityTooLarge, "The request is past a limit on size."},
		{reads, http.StatusUnsupportedMediaType, "The body is of a type that this operation does not read."},
		{guarded, http.StatusTooManyRequests, "The caller is past the rate limit. See Retry-After."},
		{guarded, http.StatusServiceUnavailable, "The store cannot answer now. See Retry-After."},
		{true, 0, "Any other refusal or fault."},
	} {
		if r.applies {
			refusals = append(refusals, Response{r.status, r.description, oma.RequestError{}})
		}
	}
	return refusals
}

type describer struct {
	registry huma.Registry
	style    Style
}

// addBody describes a body in each media type that it can have.
func (d describer) addBody(content map[string]*huma.MediaType, body any) {
	binary := &huma.Schema{Type: huma.TypeString, Format: "binary"}
	switch body := body.(type) {
	case nil:
	case Content:
		addSchema(content, string(body), binary)
	case Upload:
		content["multipart/form-data"] = &huma.MediaType{
			Schema: &huma.Schema{Type: huma.TypeObject, Required: []string{"root-fields"}, Properties: map[string]*huma.Schema{
				"root-fields": d.inJSON(body.Root),
				"attachments": {Type: huma.TypeArray, Items: binary},
			}},
			Encoding: map[string]*huma.Encoding{"root-fields": {ContentType: "application/json, application/xml"}},
		}
		d.addBody(content, body.Root)
	case oma.Document:
		addSchema(content, oma.JSON.MediaType(), d.inJSON(body))
		if root := body.Root(); d.style == OMA {
			addSchema(content, oma.XML.MediaType(), &huma.Schema{
				Title:      root.Name,
				AllOf:      []*huma.Schema{d.element(body)},
				Extensions: map[string]any{"xml": xmlObject{Name: root.Name, Prefix: root.Prefix, Namespace: root.Namespace}},
			})
		}
	default:
		addSchema(content, oma.JSON.MediaType(), d.registry.Schema(reflect.TypeOf(body), true, ""))
	}
}

func (d describer) inJSON(doc oma.Document) *huma.Schema {
	name := doc.Root().Name
	return &huma.Schema{Title: name, Type: huma.TypeObject, Required: []string{name}, Properties: map[string]*huma.Schema{name: d.element(doc)}}
}

// element describes what the root element holds.
func (d describer) element(doc oma.Document) *huma.Schema {
	switch t := reflect.Indirect(reflect.ValueOf(doc)).Type(); {
	case t.NumField() == 0:
		return &huma.Schema{Type: huma.TypeObject, Nullable: true}
	case t.Field(0).Tag.Get("xml") == ",chardata":
		return &huma.Schema{Type: huma.TypeString}
	default:
		return d.registry.Schema(t, true, "")
	}
}

// addSchema makes a choice of the schemas that share a media type.
func addSchema(content map[string]*huma.MediaType, mediaType string, schema *huma.Schema) {
	switch known := content[mediaType]; {
	case known == nil:
		content[mediaType] = &huma.MediaType{Schema: schema}
	case known.Schema.AnyOf != nil:
		known.Schema.AnyOf = append(known.Schema.AnyOf, schema)
	case !reflect.DeepEqual(known.Schema, schema):
		known.Schema = &huma.Schema{AnyOf: []*huma.Schema{known.Schema, schema}}
	}
}
