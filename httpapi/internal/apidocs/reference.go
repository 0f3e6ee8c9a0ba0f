package apidocs

import (
	"cmp"
	"fmt"
	"html/template"
	"maps"
	"path"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

// A reference is what the page shows.
type reference struct {
	Info     *huma.Info
	Style    template.CSS
	Sections []section
	Types    []namedType
}

type section struct {
	Title      string
	Operations []operation
}

type operation struct {
	*huma.Operation
	Access     string
	Parameters []row
	Bodies     []row // the request, then the responses
	Refusals   []row
}

type namedType struct {
	Name   string
	Fields []row
}

// A row describes a parameter, a body or a field.
type row struct {
	Name, Note, Description string
	Type                    []span
}

// A span is a piece of a type's description. With Link set, Text names a type on the page.
type span struct {
	Text string
	Link bool
}

func newReference(spec *huma.OpenAPI, operations []*huma.Operation) reference {
	ref := reference{Info: spec.Info, Style: template.CSS(style)}
	for _, op := range operations {
		i := slices.IndexFunc(ref.Sections, func(s section) bool { return s.Title == op.Tags[0] })
		if i < 0 {
			i, ref.Sections = len(ref.Sections), append(ref.Sections, section{Title: op.Tags[0]})
		}
		ref.Sections[i].Operations = append(ref.Sections[i].Operations, newOperation(op))
	}
	schemas := spec.Components.Schemas.Map()
	for _, name := range slices.Sorted(maps.Keys(schemas)) {
		t := namedType{Name: name}
		for _, field := range slices.Sorted(maps.Keys(schemas[name].Properties)) {
			schema := schemas[name].Properties[field]
			t.Fields = append(t.Fields, row{field, rules(schema, slices.Contains(schemas[name].Required, field)), schema.Description, describe(schema)})
		}
		ref.Types = append(ref.Types, t)
	}
	return ref
}

func newOperation(op *huma.Operation) operation {
	shown := operation{Operation: op, Access: fmt.Sprint(op.Extensions[rest.AccessExtension])}
	for _, p := range op.Parameters {
		shown.Parameters = append(shown.Parameters, row{p.Name, strings.TrimSuffix("in the "+p.In+", "+rules(p.Schema, p.Required), ", "), p.Description, describe(p.Schema)})
	}
	if body := op.RequestBody; body != nil {
		shown.Bodies = append(shown.Bodies, bodyRow("Request", "", body.Content))
	}
	for _, status := range slices.Sorted(maps.Keys(op.Responses)) {
		response := op.Responses[status]
		if r := bodyRow(status, response.Description, response.Content); status < "400" {
			shown.Bodies = append(shown.Bodies, r)
		} else {
			shown.Refusals = append(shown.Refusals, r)
		}
	}
	return shown
}

// bodyRow lists the media types of a body, and shows its shape in the first of them.
func bodyRow(name, description string, content map[string]*huma.MediaType) row {
	mediaTypes := slices.Sorted(maps.Keys(content))
	r := row{Name: name, Note: strings.Join(mediaTypes, ", "), Description: description}
	if len(mediaTypes) > 0 {
		r.Type = describe(content[mediaTypes[0]].Schema)
	}
	return r
}

// rules lists what a parameter or a field must keep to.
func rules(schema *huma.Schema, required bool) string {
	var all []string
	if required {
		all = append(all, "required")
	}
	value := cmp.Or(schema.Items, schema)
	return strings.Join(slices.Concat(all,
		bound("at least %d items", schema.MinItems), bound("at most %d items", schema.MaxItems), bound("at most %d bytes", value.MaxLength),
		bound("from %v", value.Minimum), bound("up to %v", value.Maximum)), ", ")
}

func bound[N int | float64](format string, n *N) []string {
	if n == nil {
		return nil
	}
	return []string{fmt.Sprintf(format, *n)}
}

func describe(schema *huma.Schema) (spans []span) {
	text := func(s string) []span { return []span{{Text: s}} }
	switch {
	case schema.Ref != "":
		return []span{{Text: path.Base(schema.Ref), Link: true}}
	case schema.Items != nil:
		return slices.Concat(text("["), describe(schema.Items), text("]"))
	case len(schema.Enum) > 0:
		for _, choice := range schema.Enum {
			spans = append(spans, span{Text: " | "}, span{Text: fmt.Sprint(choice)})
		}
	case len(schema.AnyOf) > 0:
		for _, choice := range schema.AnyOf {
			spans = slices.Concat(spans, text(" or "), describe(choice))
		}
	case len(schema.Properties) > 0:
		for _, name := range slices.Sorted(maps.Keys(schema.Properties)) {
			spans = slices.Concat(spans, text(", "), text(`"`+name+`": `), describe(schema.Properties[name]))
		}
		return slices.Concat(text("{"), spans[1:], text("}"))
	case schema.Type == huma.TypeObject && schema.Nullable:
		return text("null")
	case schema.Type == huma.TypeString && schema.Format != "":
		return text(schema.Format)
	default:
		return text(schema.Type)
	}
	return spans[1:] // without the first separator
}
