package rest

import (
	"io"
	"net/http"
	"strconv"
	"sync"

	"mcstore.example/mcstore/internal/auth/tokens"
)

// sharesInFlight is how many callers, other than MCData servers, it takes to use up a limit.
const sharesInFlight = 4

// A load is requests under way, and the bytes of them that are in memory.
type load struct {
	requests int
	bytes    int64
}

func (l load) plus(more load) load { return load{l.requests + more.requests, l.bytes + more.bytes} }

// outgrows reports whether adding more would pass a limit.
func (l load) outgrows(limit, more load) bool {
	return l.requests+more.requests > limit.requests || l.bytes+more.bytes > limit.bytes
}

// inFlight bounds the memory that requests take when they come faster than they end.
// It refuses rather than queues, since a queue is memory too.
type inFlight struct {
	limit, share load

	mu       sync.Mutex
	total    load
	byCaller map[string]load
}

func newInFlight(limits Limits) *inFlight {
	// There is always room for one document of the largest size.
	return &inFlight{
		limit:    load{limits.MaxInFlightRequests, max(limits.MaxInFlightBytes, limits.MaxDocumentBytes)},
		share:    load{max(limits.MaxInFlightRequests/sharesInFlight, 1), max(limits.MaxInFlightBytes/sharesInFlight, limits.MaxDocumentBytes)},
		byCaller: map[string]load{},
	}
}

// take counts more against a call until release, or refuses.
func (f *inFlight) take(c *Call, more load) error {
	share := f.share
	if c.Caller.Has(tokens.Server) {
		share = f.limit
	}
	if c.held.bytes+more.bytes > share.bytes { // trying again would never help
		return NewError(http.StatusRequestEntityTooLarge, "POL2004",
			"The documents and small parts of the request are larger than the limit of %1 bytes", strconv.FormatInt(share.bytes, 10))
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	own := f.byCaller[c.Actor.ID]
	switch {
	case own.outgrows(share, more):
		return unavailable("too many of your requests are under way; try again")
	case f.total.outgrows(f.limit, more):
		return unavailable("the store is overloaded; try again")
	}
	f.total, f.byCaller[c.Actor.ID], c.held = f.total.plus(more), own.plus(more), c.held.plus(more)
	return nil
}

func (f *inFlight) release(c *Call) {
	if c.held == (load{}) {
		return
	}
	less := load{-c.held.requests, -c.held.bytes}
	f.mu.Lock()
	defer f.mu.Unlock()
	f.total, c.held = f.total.plus(less), load{}
	if own := f.byCaller[c.Actor.ID].plus(less); own == (load{}) {
		delete(f.byCaller, c.Actor.ID)
	} else {
		f.byCaller[c.Actor.ID] = own
	}
}

// enter counts a request that the gate has admitted. Health checks and pages pass uncounted.
func (f *inFlight) enter(c *Call) error {
	if c.op.Access == ByAnyone || c.op.Waits {
		return nil
	}
	return f.take(c, load{requests: 1})
}

// Hold counts bytes of the request that the handler keeps in memory, until it returns.
// Documents are counted as they are read. The error is for the handler to return.
func (c *Call) Hold(bytes int) error {
	if bytes == 0 {
		return nil
	}
	return c.server.inFlight.take(c, load{bytes: int64(bytes)})
}

// A heldReader counts bytes as they arrive, so that a Content-Length alone reserves nothing.
type heldReader struct {
	call *Call
	from io.Reader
}

func (r heldReader) Read(p []byte) (int, error) {
	n, err := r.from.Read(p)
	if refusal := r.call.Hold(n); refusal != nil {
		return 0, refusal
	}
	return n, err
}
