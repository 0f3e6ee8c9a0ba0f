package rest

import (
	"cmp"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humachi"
)

// adapter gives Huma's operations to the router by resource, which is what a 405 needs to know.
type adapter struct{ *Server }

func (a adapter) Handle(bound *huma.Operation, bind func(huma.Context)) {
	op := bound.Metadata[operationKey].(*operation)
	op.bound, op.bind = bound, bind
	op.query = queryParameters(bound.Parameters)
	// Only now, or Huma would read the body itself: unpaced, uncounted and without the OMA codec.
	bound.RequestBody = op.request
	a.described = append(a.described, bound)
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

type discard struct{}

func (discard) Header() http.Header         { return http.Header{} }
func (discard) Write(p []byte) (int, error) { return len(p), nil }
func (discard) WriteHeader(int)             {}
