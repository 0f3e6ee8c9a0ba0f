package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"path"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/telemetry"
)

// promises is what users may rely on, a line for each thing.
type promises map[string]bool

func (p promises) add(words ...string) { p[strings.Join(words, " ")] = true }

// check fails for each line of a snapshot that is no longer promised. Updating only adds, so it cannot hide a removal.
func (p promises) check(t *testing.T, file string) {
	kept := strings.FieldsFunc(readFile(t, file), func(r rune) bool { return r == '\n' })
	for _, line := range kept {
		if !p[line] {
			t.Errorf("%s: this was removed or changed, which breaks users' programs: %s", file, line)
		}
	}
	if *update {
		all := slices.AppendSeq(kept, maps.Keys(p))
		slices.Sort(all)
		writeFile(t, file, strings.Join(slices.Compact(all), "\n")+"\n")
	} else if len(kept) == 0 {
		t.Errorf("%s is empty: run `make reference`", file)
	}
}

func TestReferenceOfCommandsLosesNothing(t *testing.T) {
	p := promises{}
	for _, cmd := range allCommands() {
		p.add(cmd.CommandPath())
		for _, alias := range cmd.Aliases {
			p.add(cmd.CommandPath(), "alias", alias)
		}
		for _, f := range flagsOf(cmd) {
			p.add(cmd.CommandPath(), "--"+f.Name, f.Value.Type())
			if f.Shorthand != "" {
				p.add(cmd.CommandPath(), "-"+f.Shorthand, "--"+f.Name)
			}
		}
	}
	p.check(t, "testdata/commands.snapshot")
}

type schema struct {
	Ref          string `json:"$ref"`
	Type         json.RawMessage
	Enum         []json.RawMessage
	Items        *schema
	Properties   map[string]*schema
	OneOf, AnyOf []*schema
}

type body struct {
	Content map[string]struct{ Schema *schema }
}

type openAPI struct {
	Paths map[string]map[string]struct {
		OperationID string
		Parameters  []struct {
			Name, In string
			Schema   *schema
		}
		RequestBody body
		Responses   map[string]body
	}
	Components struct{ Schemas map[string]*schema }
}

func (p promises) addSchema(at string, s *schema) {
	if s == nil {
		p.add(at)
		return
	}
	if s.Ref != "" {
		p.add(at, path.Base(s.Ref))
	}
	if s.Type != nil {
		p.add(at, strings.ReplaceAll(string(s.Type), `"`, ""))
	}
	for _, choice := range s.Enum {
		p.add(at, "=", string(choice))
	}
	for name, field := range s.Properties {
		p.addSchema(at+"."+name, field)
	}
	for _, choice := range slices.Concat(s.OneOf, s.AnyOf) {
		p.addSchema(at, choice)
	}
	if s.Items != nil {
		p.addSchema(at+"[]", s.Items)
	}
}

func (p promises) addBody(at string, b body) {
	if len(b.Content) == 0 {
		p.add(at)
	}
	for mediaType, content := range b.Content {
		p.addSchema(at+" "+mediaType+" body", content.Schema)
	}
}

func TestReferenceOfRoutesLosesNothing(t *testing.T) {
	measures, err := telemetry.New(t.Context(), telemetry.Config{}, "")
	if err != nil {
		t.Fatal(err)
	}
	handler, err := httpapi.New(httpapi.Config{Telemetry: measures})
	if err != nil {
		t.Fatal(err)
	}
	answer := httptest.NewRecorder()
	handler.ServeHTTP(answer, httptest.NewRequest(http.MethodGet, "/openapi.json", nil))
	var document openAPI
	if err := json.Unmarshal(answer.Body.Bytes(), &document); err != nil {
		t.Fatal(err)
	}
	p := promises{}
	for route, methods := range document.Paths {
		for method, op := range methods {
			id := "operation " + op.OperationID
			p.add(id, "at", strings.ToUpper(method), route)
			for _, parameter := range op.Parameters {
				// A parameter that can be repeated can also be given once.
				p.addSchema(fmt.Sprintf("%s %s %s", id, parameter.In, parameter.Name), cmp.Or(parameter.Schema.Items, parameter.Schema))
				p.addSchema(fmt.Sprintf("%s %s %s", id, parameter.In, parameter.Name), parameter.Schema)
			}
			if op.RequestBody.Content != nil {
				p.addBody(id+" takes", op.RequestBody)
			}
			for status, response := range op.Responses {
				if status < "400" { // every refusal has the same schema
					p.addBody(id+" gives "+status, response)
				}
			}
		}
	}
	for name, s := range document.Components.Schemas {
		p.addSchema("schema "+name, s)
	}
	p.check(t, "testdata/openapi.snapshot")
}
