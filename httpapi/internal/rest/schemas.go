package rest

import (
	"path"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/oma"
)

// newRegistry names each schema after its package too, as several APIs have a type of the same name.
func newRegistry() huma.Registry {
	return huma.NewMapRegistry("#/components/schemas/", func(t reflect.Type, hint string) string {
		return path.Base(pointee(t).PkgPath()) + "." + huma.DefaultSchemaNamer(t, hint)
	})
}

func (s *Server) schemas() huma.Registry { return s.api.OpenAPI().Components.Schemas }

func (s *Server) schemaOf(t reflect.Type) *huma.Schema { return s.schemas().Schema(t, true, "") }

func (s *Server) resolve(schema *huma.Schema) *huma.Schema {
	if schema.Ref != "" {
		return s.schemas().SchemaFromRef(schema.Ref)
	}
	return schema
}

func binarySchema() *huma.Schema { return &huma.Schema{Type: huma.TypeString, Format: "binary"} }

// documentOf returns nil for a type that is no OMA document.
func documentOf(t reflect.Type) oma.Document {
	doc, _ := reflect.Zero(t).Interface().(oma.Document)
	return doc
}

type xmlObject struct {
	Name      string `json:"name,omitempty"`
	Prefix    string `json:"prefix,omitempty"`
	Namespace string `json:"namespace,omitempty"`
	Attribute bool   `json:"attribute,omitempty"`
}

// describeBody describes a body in each format that it can have.
func (s *Server) describeBody(content map[string]*huma.MediaType, t reflect.Type, style Style) {
	addSchema(content, oma.JSON.MediaType(), s.inJSON(t))
	if style == PlainJSON {
		return
	}
	inXML := &huma.Schema{AllOf: []*huma.Schema{s.element(t)}}
	if doc := documentOf(t); doc != nil {
		root := doc.Root()
		inXML.Title, inXML.Extensions = root.Name, map[string]any{"xml": xmlObject{Name: root.Name, Prefix: root.Prefix, Namespace: root.Namespace}}
	}
	addSchema(content, oma.XML.MediaType(), inXML)
}

func (s *Server) describeUpload(content map[string]*huma.MediaType, root reflect.Type) {
	content["multipart/form-data"] = &huma.MediaType{
		Schema: &huma.Schema{Type: huma.TypeObject, Required: []string{"root-fields"}, Properties: map[string]*huma.Schema{
			"root-fields": s.inJSON(root),
			"attachments": {Type: huma.TypeArray, Items: binarySchema()},
		}},
		Encoding: map[string]*huma.Encoding{"root-fields": {ContentType: "application/json, application/xml"}},
	}
	s.describeBody(content, root, OMA)
}

// inJSON wraps an OMA document in its root's name.
func (s *Server) inJSON(t reflect.Type) *huma.Schema {
	doc := documentOf(t)
	if doc == nil {
		return s.schemaOf(t)
	}
	name := doc.Root().Name
	return &huma.Schema{Title: name, Type: huma.TypeObject, Required: []string{name}, Properties: map[string]*huma.Schema{name: s.element(t)}}
}

// element describes what the root element of a document holds.
func (s *Server) element(t reflect.Type) *huma.Schema {
	switch {
	case t.NumField() == 0:
		return &huma.Schema{Type: huma.TypeObject, Nullable: true}
	case t.Field(0).Tag.Get("xml") == ",chardata":
		return huma.SchemaFromField(s.schemas(), t.Field(0), "")
	}
	element := s.schemaOf(t)
	for f := range t.Fields() {
		if name, _, _ := strings.Cut(f.Tag.Get("json"), ","); f.Tag.Get("unknown") == "refuse" {
			// The same type tolerates unknown members elsewhere, so its own schema stays open.
			member := s.resolve(element).Properties[name]
			member.AllOf = []*huma.Schema{s.refuseUnknownMembers(s.inline(member))}
		}
	}
	return element
}

// inline copies a schema and all that it refers to.
func (s *Server) inline(schema *huma.Schema) *huma.Schema {
	original := s.resolve(schema)
	copied := *original
	if original.Items != nil {
		copied.Items = s.inline(original.Items)
	}
	copied.Properties = map[string]*huma.Schema{}
	for name, property := range original.Properties {
		copied.Properties[name] = s.inline(property)
	}
	return &copied
}

// refuseUnknownMembers closes a schema and those within it, and returns it. Others stay open, as an answer may gain members.
func (s *Server) refuseUnknownMembers(schema *huma.Schema) *huma.Schema {
	resolved := s.resolve(schema)
	if resolved.AdditionalProperties == true {
		resolved.AdditionalProperties = false
		for _, property := range resolved.Properties {
			s.refuseUnknownMembers(property)
		}
	} else if resolved.Items != nil {
		s.refuseUnknownMembers(resolved.Items)
	}
	return schema
}

// addSchema makes a choice of the schemas that share a media type.
func addSchema(content map[string]*huma.MediaType, mediaType string, schema *huma.Schema) {
	known := content[mediaType]
	if known == nil {
		content[mediaType] = &huma.MediaType{Schema: schema}
	} else if known.Schema.AnyOf == nil {
		known.Schema = &huma.Schema{AnyOf: []*huma.Schema{known.Schema, schema}}
	} else {
		known.Schema.AnyOf = append(known.Schema.AnyOf, schema)
	}
}
