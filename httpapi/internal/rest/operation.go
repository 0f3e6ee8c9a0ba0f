package rest

import (
	"cmp"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"

	"mcstore.example/mcstore/httpapi/oma"
)

// Style is how an API writes its bodies.
type Style int

// The styles. Both refuse with a requestError.
const (
	OMA       Style = iota // oma.Documents, in JSON or XML as negotiated
	PlainJSON              // structs through encoding/json
)

// A Group is the operations of one API, under one path.
type Group struct {
	Server *Server
	Prefix string // a variable named {boxId} or {userId}, here or in an operation's path, names the box
	Tag    string // the heading in the documentation
	Style  Style
}

// An Operation is one method on one resource.
type Operation struct {
	ID          string
	Method      string
	Path        string
	Access      Rule // required
	Summary     string
	Description string
	// Waits marks a long poll or a WebSocket, which is idle and so does not count as a request in flight.
	Waits bool

	// Request and each Response's Body document the bodies, by example of their
	// type: an oma.Document, a struct for [PlainJSON], a [Content], an [Upload], or nil.
	Request         any
	OptionalRequest bool
	Responses       []Response // the refusals that any operation can give are added
}

// A Response is one possible answer. Several may share a status.
type Response struct {
	Status      int
	Description string
	Body        any
}

// Content stands for a body of this media type, or range of types. An operation
// that answers with it is not subject to the Accept header.
type Content string

// Upload stands for a multipart form with a document in root-fields, followed by attachments.
type Upload struct {
	Root oma.Document
}

// NoParams is the parameter type of an operation that has none but the box.
type NoParams struct{}

// operation is an Operation as registered.
type operation struct {
	Operation
	Style       Style
	tag         string
	boxVariable string // empty if the path names no box
	streams     bool
	params      reflect.Type
	query       []*huma.Param
	bound       *huma.Operation
	bind        func(huma.Context) // fills in the parameters and calls the handler
}

// unrouted stands in until a request has found its operation.
var unrouted = &operation{}

const operationKey = "operation"

// Register adds an operation. P is a struct whose path, query and header tags Huma
// binds and validates; names and enumerations in a query are read in any letter case.
// An empty value is refused, unless its field has the tag allowEmpty:"true".
//
// The handler runs only for a caller whom op.Access admits. It answers through the
// [Call], or returns an error for [ErrorOf] to translate. Register panics if the
// operation has no access rule, or one that its path cannot support.
func Register[P any](g Group, op Operation, handle func(*Call, *P) error) {
	op.Path = g.Prefix + op.Path
	registered := &operation{Operation: op, Style: g.Style, tag: g.Tag, params: reflect.TypeFor[P]()}
	for _, name := range []string{"boxId", "userId"} {
		if strings.Contains(op.Path, "{"+name+"}") {
			registered.boxVariable = name
		}
	}
	registered.streams = slices.ContainsFunc(op.Responses, func(r Response) bool {
		_, isContent := r.Body.(Content)
		return isContent
	})
	if err := op.Access.check(registered.boxVariable != ""); err != nil {
		panic(fmt.Sprintf("rest: %s %s: %v", op.Method, op.Path, err))
	}
	huma.Register(g.Server.api, huma.Operation{
		OperationID: op.ID,
		Method:      op.Method,
		Path:        op.Path,
		Hidden:      true, // the adapter documents it, once Huma has worked out the parameters
		Metadata:    map[string]any{operationKey: registered},
	}, func(ctx context.Context, params *P) (*struct{}, error) {
		c := callOf(ctx)
		if err := handle(c, params); err != nil {
			c.fail(err)
		}
		return nil, nil
	})
}

// adapter gives Huma's operations to the router by resource, which is what a 405 needs to know.
type adapter struct{ *Server }

func (a adapter) Handle(bound *huma.Operation, bind func(huma.Context)) {
	op := bound.Metadata[operationKey].(*operation)
	op.bound, op.bind = bound, bind
	op.query = queryParameters(parametersOf(op), op.params)
	a.document(op)
	res := a.resources[op.Path]
	if res == nil {
		res = new(resource)
		a.resources[op.Path] = res
		a.router.Handle(op.Path, res)
		if !strings.HasSuffix(op.Path, "/") && !strings.HasSuffix(op.Path, "*") {
			a.router.Handle(op.Path+"/", res)
		}
	}
	if res.find(op.Method) != nil {
		panic(fmt.Sprintf("rest: %s %s is registered twice", op.Method, op.Path))
	}
	res.operations = append(res.operations, op)
}

// A resource is the operations of one path, in the order of their registration.
type resource struct{ operations []*operation }

func (res *resource) find(method string) *operation {
	if method == http.MethodHead {
		method = http.MethodGet // net/http drops the body
	}
	for _, op := range res.operations {
		if op.Method == method {
			return op
		}
	}
	return nil
}

func (res *resource) ServeHTTP(_ http.ResponseWriter, r *http.Request) {
	c := callOf(r.Context())
	c.Request = r
	op := res.find(r.Method)
	if op == nil {
		c.refuseUnrouted(res.methodNotAllowed(r.Method))
		return
	}
	c.op = op
	params := parameterContext{humachi.NewContext(op.bound, r, discard{}), c}
	badQuery := c.readQuery()
	unacceptable := c.negotiate() // before the gate, so that its refusals are in the right format too
	if refused := cmp.Or(c.server.gate.pass(c, params.box()), unacceptable, badQuery); refused != nil {
		c.fail(refused)
		return
	}
	defer c.server.inFlight.release(c)
	if err := c.server.inFlight.enter(c); err != nil {
		c.fail(err)
		return
	}
	op.bind(params)
}

func (res *resource) methodNotAllowed(method string) *Error {
	methods := make([]string, len(res.operations))
	for i, op := range res.operations {
		methods[i] = op.Method
	}
	allow := strings.Join(methods, ", ")
	return NewError(http.StatusMethodNotAllowed, "POL2006", "Requested feature %1 not available: this resource takes %2", "method "+method, allow).
		WithHeader("Allow", allow)
}

type humaContext = huma.Context

// A parameterContext is Huma's view of a request. Huma reads parameters through it; the Call writes the answer.
type parameterContext struct {
	humaContext
	call *Call
}

func (p parameterContext) box() string {
	if p.call.op.boxVariable == "" {
		return ""
	}
	return p.Param(p.call.op.boxVariable)
}

func (p parameterContext) Query(name string) string { return p.call.query.Get(name) }

// URL is where Huma finds the values of a list.
func (p parameterContext) URL() url.URL { return url.URL{RawQuery: p.call.query.Encode()} }

// refuseInvalidParameters is a Huma transformer. The only bodies that Huma writes are its complaints about parameters.
func refuseInvalidParameters(ctx huma.Context, _ string, body any) (any, error) {
	if complaint, ok := body.(*huma.ErrorModel); ok && len(complaint.Errors) > 0 {
		_, name, _ := strings.Cut(complaint.Errors[0].Location, ".")
		callOf(ctx.Context()).fail(Invalid(name, complaint.Errors[0].Message))
	}
	return body, nil
}

type discard struct{}

func (discard) Header() http.Header         { return http.Header{} }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}
