package nms

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/santhosh-tekuri/jsonschema/v6"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// A contract holds a store's traffic against its /openapi.json, with a validator other than the store's own.
type contract struct {
	t          *testing.T
	store      *storetest.Store
	token      string
	schemas    *jsonschema.Compiler
	operations map[string]*describedOperation
}

type describedOperation struct {
	OperationID string
	Access      string `json:"x-access"`
	Parameters  []struct {
		Name, In string
		Schema   struct {
			Type             json.RawMessage
			Enum             []string
			Minimum, Maximum *int
			MaxLength        int
		}
	}
	RequestBody struct {
		Required bool
		Content  map[string]json.RawMessage
	}
	Responses map[string]struct{ Content, Headers map[string]json.RawMessage }

	method, path string
	tried        bool
}

type exchange struct {
	*http.Response
	body []byte
}

const (
	jsonType    = "application/json"
	documentURL = "mem:openapi.json"
)

func loadContract(t *testing.T, s *storetest.Store) contract {
	text := storetest.NewCaller(t, s.URL, "").Do("GET", "/openapi.json", "").Want(200).Body
	c := contract{t: t, store: s, schemas: jsonschema.NewCompiler(), operations: map[string]*describedOperation{}}
	var described struct {
		Paths map[string]map[string]*describedOperation
	}
	if err := cmp.Or(json.Unmarshal(text, &described), c.schemas.AddResource(documentURL, c.parse(text))); err != nil {
		t.Fatal(err)
	}
	for path, methods := range described.Paths {
		for method, op := range methods {
			op.method, op.path, c.operations[op.OperationID] = method, path, op
		}
	}
	return c
}

func (c contract) as(role tokens.Role, name string) contract {
	c.token = c.store.Token(role, name)
	return c
}

// try sends a request that both the document and the store must find good. It then sends it with no token, with each
// parameter out of its bounds and with each value of its body spoilt, and requires the two to agree on those as well.
func (c contract) try(id string, status int, target, body string, headers ...string) exchange {
	c.t.Helper()
	op := c.operations[id]
	inJSON := body != "" && !slices.Contains(headers, "Content-Type")
	if inJSON {
		if err := c.validate(op, []byte(body), "requestBody"); err != nil {
			c.t.Errorf("%s: the document refuses the good request %s: %v", id, body, err)
		}
	} else if body == "" && op.RequestBody.Required {
		c.t.Errorf("%s: the document requires a body", id)
	}
	good := c.expect(id, status, target, body, headers...)
	op.tried = true

	if anonymous := c; op.Access != "anyone" {
		anonymous.token = ""
		anonymous.expect(id, 403, withParameter(target, "dryRun", "perhaps"), "{", headers...)
	}
	c.expect(id, 400, withParameter(target, "dryRun", "perhaps"), body, headers...)
	c.spoilParameters(op, target, body, headers)
	if inJSON {
		c.spoilBody(op, target, body)
	}
	return good
}

// expect sends just one request, and requires a status.
func (c contract) expect(id string, status int, target, body string, headers ...string) exchange {
	c.t.Helper()
	got := c.send(c.operations[id], target, body, headers...)
	if got.StatusCode != status {
		c.t.Fatalf("%s %.200s: got %d %.500s, want %d", id, target, got.StatusCode, got.body, status)
	}
	return got
}

func withParameter(target, name, value string) string {
	path, rawQuery, _ := strings.Cut(target, "?")
	query, _ := url.ParseQuery(rawQuery) // the test wrote it
	query.Set(name, value)
	return path + "?" + query.Encode()
}

func (c contract) spoilParameters(op *describedOperation, target, body string, headers []string) {
	c.t.Helper()
	for _, p := range op.Parameters {
		var bad []string
		if kind := string(p.Schema.Type); p.Schema.Enum != nil || kind == `"integer"` || kind == `"boolean"` {
			bad = append(bad, "other")
		}
		if p.Schema.Minimum != nil {
			bad = append(bad, strconv.Itoa(*p.Schema.Minimum-1))
		}
		if p.Schema.Maximum != nil {
			bad = append(bad, strconv.Itoa(*p.Schema.Maximum+1))
		}
		if p.Schema.MaxLength > 0 {
			bad = append(bad, strings.Repeat("x", p.Schema.MaxLength+1))
		}
		for _, value := range bad {
			switch p.In {
			case "query":
				c.expect(op.OperationID, 400, withParameter(target, p.Name, value), body, headers...)
			case "header":
				c.expect(op.OperationID, 400, target, body, append([]string{p.Name, value}, headers...)...)
			}
		}
	}
}

func (c contract) spoilBody(op *describedOperation, target, body string) {
	c.t.Helper()
	strict := op.RequestBody.Content["application/xml"] == nil
	for _, spoilt := range spoil(c.parse([]byte(body)), strict && op.RequestBody.Required) {
		text, _ := json.Marshal(spoilt.value) // it was parsed from JSON
		complaint := c.validate(op, text, "requestBody")
		got := c.send(op, target, string(text))
		refused := got.StatusCode == http.StatusBadRequest || got.StatusCode == http.StatusRequestEntityTooLarge
		switch {
		case complaint != nil && !refused:
			c.t.Errorf("%s with %s: got %d %.300s, but the document refuses it: %.300v", op.OperationID, spoilt.how, got.StatusCode, got.body, complaint)
		case complaint == nil && refused && (spoilt.ofShape || strict && bytes.Contains(got.body, []byte("limit"))):
			c.t.Errorf("%s with %s: got %d %.300s, but the document finds it good", op.OperationID, spoilt.how, got.StatusCode, got.body)
		}
	}
}

type spoiltValue struct {
	value   any
	how     string
	ofShape bool // so a schema can tell whether it is good, as it cannot for an id or a path
}

// spoil returns copies of a JSON value, each with one change. Members are removed only if asked, as the OMA codec tolerates that.
func spoil(value any, remove bool) (all []spoiltValue) {
	switch value := value.(type) {
	case json.Number:
		return []spoiltValue{{-5, "-5", true}, {0.5, "0.5", true}}
	case string:
		return []spoiltValue{{strings.Repeat("x", 300_000), "a long text", false}}
	case []any:
		many := slices.Repeat(value[:1], 1001)
		if text, isText := value[0].(string); isText {
			for i := range many {
				many[i] = fmt.Sprint(text, i) // since equal flags are one
			}
		}
		all = []spoiltValue{{[]any{}, "no items", remove}, {many, "many items", remove}}
		for _, item := range spoil(value[0], remove) {
			all = append(all, spoiltValue{append([]any{item.value}, value[1:]...), item.how, item.ofShape})
		}
	case map[string]any:
		with := func(name string, member any) map[string]any {
			changed := maps.Clone(value)
			if changed[name] = member; member == nil {
				delete(changed, name)
			}
			return changed
		}
		all = []spoiltValue{{with("note", "x"), "an unknown member", true}}
		for name := range value {
			if remove {
				all = append(all, spoiltValue{with(name, nil), "no " + name, true})
			}
			for _, member := range spoil(value[name], remove) {
				all = append(all, spoiltValue{with(name, member.value), name + ": " + member.how, member.ofShape})
			}
		}
	}
	return all
}

// send requires the document to have the route, and the status, media type and body of the answer.
func (c contract) send(op *describedOperation, target, body string, headers ...string) exchange {
	c.t.Helper()
	request, err := http.NewRequest(strings.ToUpper(op.method), c.store.URL+strings.TrimPrefix(target, c.store.URL), strings.NewReader(body))
	if err != nil {
		c.t.Fatal(err)
	}
	if !regexp.MustCompile("^" + pathVariable.ReplaceAllString(op.path, "[^/]+") + "$").MatchString(request.URL.EscapedPath()) {
		c.t.Fatalf("%s is not the route of %s", target, op.OperationID)
	}
	request.Header.Set("Authorization", "Bearer "+c.token)
	request.Header.Set("Content-Type", jsonType)
	for pair := range slices.Chunk(headers, 2) {
		request.Header.Set(pair[0], pair[1])
	}
	response, err := httpClient.Do(request)
	if err != nil {
		c.t.Fatal(err)
	}
	defer response.Body.Close()
	got := exchange{Response: response}
	if response.StatusCode != http.StatusSwitchingProtocols {
		if got.body, err = io.ReadAll(response.Body); err != nil {
			c.t.Fatal(err)
		}
	}
	if err := c.checkAnswer(op, got); err != nil {
		c.t.Errorf("%s: the answer %d %.500s departs from the document: %v", op.OperationID, got.StatusCode, got.body, err)
	}
	return got
}

func (c contract) checkAnswer(op *describedOperation, got exchange) error {
	status := strconv.Itoa(got.StatusCode)
	described, listed := op.Responses[status]
	mediaType, _, _ := strings.Cut(got.Header.Get("Content-Type"), ";")
	switch content := described.Content[mediaType]; {
	case !listed:
		return errors.New("it lacks the status")
	case got.Header.Get("Location") != "" && described.Headers["Location"] == nil:
		return errors.New("it lacks the header Location")
	case len(got.body) == 0 && len(described.Content) == 0, described.Content["*/*"] != nil:
		return nil
	case content == nil:
		return fmt.Errorf("it lacks the media type %q", mediaType)
	case bytes.Contains(content, []byte(`"binary"`)):
		return nil
	}
	return c.validate(op, got.body, "responses/"+status)
}

func (c contract) validate(op *describedOperation, body []byte, part string) error {
	escape := func(name string) string { return url.PathEscape(strings.ReplaceAll(name, "/", "~1")) }
	schema, err := c.schemas.Compile(documentURL + "#/paths/" + escape(op.path) + "/" + op.method + "/" + part + "/content/" + escape(jsonType) + "/schema")
	if err != nil {
		c.t.Fatal(err)
	}
	return schema.Validate(c.parse(body))
}

func (c contract) parse(text []byte) any {
	value, err := jsonschema.UnmarshalJSON(bytes.NewReader(text))
	if err != nil {
		c.t.Fatalf("%.500s: %v", text, err)
	}
	return value
}
