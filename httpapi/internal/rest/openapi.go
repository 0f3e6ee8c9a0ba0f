package rest

import (
	"cmp"
	"io"
	"maps"
	"net/http"
	"reflect"
	"strconv"
	"strings"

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
				Title:   "mcstore",
				Version: cmp.Or(version, "development"),
				Description: "The MCData message store of 3GPP TS 24.282 clause 21, on the OMA Network Message Storage API. " +
					"The store counts each maxLength in bytes of UTF-8.",
			},
			Components: &huma.Components{
				Schemas: newRegistry(),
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
		for name, property := range schema.Properties {
			if property.Type == huma.TypeArray {
				property.Nullable = false
			} else if property.Ref != "" && len(s.resolve(property).Properties) == 0 { // the OMA codec writes an empty element as null
				schema.Properties[name] = &huma.Schema{AnyOf: []*huma.Schema{property, {Type: huma.TypeNull}}}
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

// describe gives Huma all of an operation but the parameters of its handler, which Huma adds.
func (s *Server) describe(op *operation, tag string) huma.Operation {
	return huma.Operation{
		OperationID:   op.ID,
		Method:        op.Method,
		Path:          op.Path,
		Summary:       op.Summary,
		Description:   op.Description,
		Tags:          []string{tag},
		Parameters:    commonParameters(op),
		DefaultStatus: op.outcomes[0].statuses[0],
		Responses:     s.responsesOf(op),
		Security:      securityOf(op.Access),
		Extensions:    map[string]any{AccessExtension: op.Access.String()},
		Metadata:      map[string]any{operationKey: op},
	}
}

func (s *Server) responsesOf(op *operation) map[string]*huma.Response {
	responses := map[string]*huma.Response{}
	at := func(key, description string) *huma.Response {
		if responses[key] == nil {
			responses[key] = &huma.Response{Content: map[string]*huma.MediaType{}}
		}
		responses[key].Description = strings.TrimSpace(responses[key].Description + " " + description)
		return responses[key]
	}
	refusal := reflect.TypeFor[oma.RequestError]()
	s.describeBody(at("default", "Any other refusal or fault.").Content, refusal, op.Style)
	for status, description := range refusalsOf(op) {
		s.describeBody(at(strconv.Itoa(status), description).Content, refusal, op.Style)
	}
	for _, o := range op.outcomes {
		for _, status := range o.statuses {
			response := at(strconv.Itoa(status), cmp.Or(o.description, http.StatusText(status)+"."))
			switch mediaType, _, _ := strings.Cut(o.contentType, ";"); {
			case o.body == nil, status == http.StatusSwitchingProtocols, status == http.StatusNotModified:
			case mediaType != "":
				addSchema(response.Content, mediaType, binarySchema())
			default:
				s.describeBody(response.Content, o.body, op.Style)
			}
			response.Headers = map[string]*huma.Header{}
			for _, f := range op.headers {
				response.Headers[f.Tag.Get("header")] = &huma.Header{Schema: huma.SchemaFromField(s.schemas(), f, "")}
			}
		}
	}
	return responses
}

func commonParameters(op *operation) []*huma.Param {
	var params []*huma.Param
	if op.boxVariable != "" {
		params = append(params, &huma.Param{
			Name: op.boxVariable, In: "path", Required: true, Schema: &huma.Schema{Type: huma.TypeString}, Example: "sip:name@example.org",
			Description: "An MCData ID, percent-encoded, or " + ownBox + " for the caller's own.",
		})
	}
	if op.Style == OMA {
		params = append(params, &huma.Param{
			Name: "resFormat", In: "query", Schema: &huma.Schema{Type: huma.TypeString, Enum: []any{string(oma.JSON), string(oma.XML)}},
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

func refusalsOf(op *operation) map[int]string {
	guarded, reads := op.Access != ByAnyone, op.request != nil
	refusals := map[int]string{}
	for _, r := range []struct {
		applies     bool
		status      int
		description string
	}{
		{true, http.StatusBadRequest, "A part of the request is wrong. The variables name it, and say why."},
		{guarded, http.StatusUnauthorized, "The access token is invalid or has expired."},
		{guarded, http.StatusForbidden, "There is no access token, the caller has no right to this, or a policy forbids it."},
		{op.boxVariable != "", http.StatusNotFound, "What the URL names does not exist."},
		{op.Style == OMA && !op.streams, http.StatusNotAcceptable, "Accept allows neither JSON nor XML."},
		{reads, http.StatusRequestEntityTooLarge, "The request is past a limit on size."},
		{reads, http.StatusUnsupportedMediaType, "The body is of a type that this operation does not read."},
		{guarded, http.StatusTooManyRequests, "The caller is past the rate limit. See Retry-After."},
		{guarded, http.StatusServiceUnavailable, "The store cannot answer now. See Retry-After."},
	} {
		if r.applies {
			refusals[r.status] = r.description
		}
	}
	maps.Copy(refusals, op.Refusals)
	return refusals
}
