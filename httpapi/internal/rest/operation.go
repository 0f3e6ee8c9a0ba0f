package rest

import (
	"context"
	"fmt"
	"reflect"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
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
	// Refusals describes, by status, those that are particular to the operation.
	Refusals map[int]string
}

// NoParams is the parameter type of an operation that has none but the box.
type NoParams struct{}

// Handle adds an operation that has no request body. The handler runs only for a caller whom op.Access admits,
// and its error goes through [Call.ErrorOf]. Handle panics if the operation has no access rule, or one that its path cannot support.
//
// P is a struct whose path, query and header fields Huma binds and validates. Names and enumerations in a query
// are read in any letter case.
//
// A is the body of a 200, or [NoContent], or a struct with a field for each possible answer, of which the handler sets one:
//
//	Done     bool    `status:"204" doc:"When it is given."`
//	Created  *T      `status:"201"`
//	Text     []byte  `status:"200" contentType:"text/plain"`
//	Download Stream  `status:"200,206" contentType:"*/*"`
//	Location string  `header:"Location"` // beside any of them
func Handle[P, A any](g Group, op Operation, handle func(*Call, *P) (A, error)) {
	register(g, op, nil, answersOf(reflect.TypeFor[A]()), func(c *Call, params *P) error {
		return c.finish(handle(c, params))
	})
}

// HandleWithBody is [Handle] for an operation with a request body, which is read after the caller is admitted.
//
// B is a struct for [PlainJSON] or an oma.Document, held to the bounds in its tags; a pointer to one, if the
// body is optional; an [Upload]; or a []byte type with a method MediaType() string, which the handler decodes.
func HandleWithBody[P, B, A any](g Group, op Operation, handle func(*Call, *P, B) (A, error)) {
	described, read := g.Server.requestBody(reflect.TypeFor[B](), g.Style)
	register(g, op, described, answersOf(reflect.TypeFor[A]()), func(c *Call, params *P) error {
		var body B
		if err := read(c, &body); err != nil {
			return err
		}
		return c.finish(handle(c, params, body))
	})
}

func (c *Call) finish(result any, err error) error {
	if err != nil {
		return err
	}
	return c.answer(result)
}

// operation is an Operation as registered.
type operation struct {
	Operation
	answers
	Style       Style
	boxVariable string // empty if the path names no box
	streams     bool   // its answer has a media type of its own, whatever Accept says
	params      reflect.Type
	query       []*huma.Param
	request     *huma.RequestBody // nil if it takes none
	bound       *huma.Operation
	bind        func(huma.Context) // fills in the parameters and calls the handler
}

// unrouted stands in until a request has found its operation.
var unrouted = &operation{}

const operationKey = "operation"

func register[P any](g Group, declared Operation, request *huma.RequestBody, answers answers, serve func(*Call, *P) error) {
	declared.Path = g.Prefix + declared.Path
	op := &operation{Operation: declared, answers: answers, Style: g.Style, params: reflect.TypeFor[P](), request: request}
	for _, name := range []string{"boxId", "userId"} {
		if strings.Contains(op.Path, "{"+name+"}") {
			op.boxVariable = name
		}
	}
	op.streams = slices.ContainsFunc(op.outcomes, func(o outcome) bool { return o.contentType != "" })
	if err := op.Access.check(op.boxVariable != ""); err != nil {
		panic(fmt.Sprintf("rest: %s %s: %v", op.Method, op.Path, err))
	}
	huma.Register(g.Server.api, g.Server.describe(op, g.Tag), func(ctx context.Context, params *P) (*struct{}, error) {
		c := callOf(ctx)
		if err := serve(c, params); err != nil {
			c.fail(err)
		}
		return nil, nil // the Call has answered
	})
}
