// Package auditapi serves the part of /audit/v1 with which auditors read history: timelines, boxes
// as they were, conversations, search across boxes and the access log. It changes no box.
package auditapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
)

type api struct {
	audit  *audit.Reader
	bodies download.Bodies
	access *accesslog.Log
}

// Register adds the operations of the API.
func Register(server *rest.Server, reader *audit.Reader, bodies download.Bodies, access *accesslog.Log) {
	a := &api{audit: reader, bodies: bodies, access: access}
	store := rest.Group{Server: server, Prefix: "/audit/v1", Tag: "Audit", Style: rest.PlainJSON}
	box := store
	box.Prefix += "/boxes/{boxId}"
	a.registerBoxes(store, box)
	a.registerTimeline(box)
	a.registerState(box)
	a.registerObjects(box)
	a.registerConversations(box)
	a.registerSearch(store)
	a.registerAccess(store, box)
}

// get adds an operation with which auditors read.
func get[P, A any](g rest.Group, op rest.Operation, read func(*rest.Call, *P) (A, error)) {
	op.Method, op.Access = http.MethodGet, rest.ByAuditor
	rest.Handle(g, op, read)
}

func scopeOf(c *rest.Call) audit.Scope { return audit.ScopeOf(c.Caller.AuditBoxes) }

// The types below are exported because Huma binds only exported embedded fields.

// Page is the parameters of every listing.
type Page struct {
	Cursor string `query:"cursor" doc:"From the page before. A page with a cursor may be short, or empty; the last has none."`
	Limit  int    `query:"limit" minimum:"0" doc:"100 by default; more than 1000 is lowered to that."`
}

func (p Page) paging() audit.Paging { return audit.Paging{Cursor: p.Cursor, Limit: p.Limit} }

// OrderedPage is the parameters of a listing in time.
type OrderedPage struct {
	Page
	Order string `query:"order" enum:"oldest,newest" doc:"Which come first."`
}

func (p OrderedPage) paging() audit.Paging {
	return audit.Paging{Cursor: p.Cursor, Limit: p.Limit, Order: audit.Order(p.Order)}
}

// Period is the parameters that bound a time.
type Period struct {
	From  string `query:"from" doc:"An RFC 3339 time, inclusive."`
	Until string `query:"until" doc:"An RFC 3339 time, exclusive."`
}

func (p Period) period() (audit.Period, error) { return audit.ParsePeriod(p.From, p.Until) }

// Moment is the parameter of a view of the past.
type Moment struct {
	At string `query:"at" doc:"A revision or an RFC 3339 time; the present by default."`
}

func (m Moment) moment() (audit.Moment, error) { return audit.ParseMoment("at", m.At) }
