package rest

import (
	"net"
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
)

// pass admits or refuses a request, and sees that the access log knows. A request by anyone
// but the owner goes no further until its entry is durable.
func (g *gate) pass(c *Call, box string) error {
	err := g.admit(c, box)
	if g.access == nil || c.op.Access == ByAnyone {
		return err
	}
	if err != nil {
		g.recordRefusal(c, box, translate(err))
		return err
	}
	reads := c.op.Method == http.MethodGet || c.op.Access.has(ByReadGrant)
	owner := c.Actor.Role == string(tokens.User) && c.Actor.ID == c.Box.String()
	switch {
	case owner && reads:
		g.access.CountOwnRead(c.summaryEntry())
	case reads || (!owner && c.Actor.Role != string(tokens.Server)):
		return g.access.Record(c.Context(), c.AccessEntry())
	}
	return nil // what an owner or a server writes is an event of the box
}

func (g *gate) recordRefusal(c *Call, box string, refusal *Error) {
	if refusal == nil || refusal.Status == http.StatusBadRequest || refusal.Status >= http.StatusInternalServerError {
		return // no question of rights was decided
	}
	entry := c.AccessEntry()
	entry.Status, entry.Query = refusal.Status, nil
	if entry.Box.IsZero() && box != "" && box != ownBox {
		entry.Box, _ = domain.ParseMCDataID(box) // the path shows a name that is none
	}
	g.access.RecordRefusal(c.Context(), entry)
}

func (c *Call) summaryEntry() accesslog.Entry {
	address, _, _ := net.SplitHostPort(c.Request.RemoteAddr) // empty for a peer that has none
	return accesslog.Entry{Actor: c.Actor, Details: accesslog.Details{Outcome: accesslog.Allowed, Operation: c.op.ID, Box: c.Box, Address: address}}
}

// AccessEntry describes the request as allowed. The gate records it for every operation with an
// access rule. A handler that admits callers itself, or that answers across boxes, amends and records it.
// It has only the operation's declared query parameters, so a stray token cannot get into the log.
func (c *Call) AccessEntry() accesslog.Entry {
	entry := c.summaryEntry()
	entry.Path, entry.Query = c.Request.URL.Path, map[string]string{}
	for _, param := range c.op.query {
		if value := strings.Join(c.query[param.Name], " "); value != "" {
			entry.Query[param.Name] = value
		}
	}
	return entry
}
