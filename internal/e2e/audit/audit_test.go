// Package audit_test reads history as an auditor does: timelines, past states, search across boxes and the access log.
package audit_test

import (
	"encoding/json"
	"net/http"
	"net/url"
	"reflect"
	"testing"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/audit"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const (
	engine   = "sip:engine-4@fire.example"
	ladder   = "sip:ladder-1@fire.example"
	dispatch = "sip:dispatch@fire.example"
	group    = "sip:incident-7@fire.example"

	mcdataServer = "sip:mcdata@fire.example"
	inspector    = "sip:inspector@fire.example" // audits every box
	reviewer     = "sip:reviewer@fire.example"  // audits only engine's
)

func limitReviewer(c *app.Config) {
	c.Tokens.AuditBoxes = map[string][]string{reviewer: {"SIP:engine-4@FIRE.example"}}
}

func boxPath(box string) string { return "/audit/v1/boxes/" + url.PathEscape(box) }

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func ownerOf(box string) commands.Target {
	return commands.Target{Box: must(domain.ParseMCDataID(box)), Actor: domain.Actor{ID: box, Role: string(tokens.User)}}
}

func ids(texts ...string) []domain.ObjectID {
	parsed := make([]domain.ObjectID, len(texts))
	for i, text := range texts {
		parsed[i] = must(domain.ParseObjectID(text))
	}
	return parsed
}

func get[T any](t testing.TB, c storetest.Caller, target string) T {
	t.Helper()
	var answer T
	if err := json.Unmarshal(c.Do(http.MethodGet, target, "").Want(http.StatusOK).Body, &answer); err != nil {
		t.Fatalf("GET %s: %v", target, err)
	}
	return answer
}

// all follows the cursors of a listing, whose target has a query, and gathers one member of its pages.
func all[T any](t testing.TB, c storetest.Caller, target, member string) []T {
	t.Helper()
	var items []T
	for cursor := ""; ; {
		page := get[map[string]json.RawMessage](t, c, target+"&cursor="+cursor)
		var more []T
		if err := json.Unmarshal(page[member], &more); err != nil || more == nil {
			t.Fatalf("GET %s: got %s for %s, %v; want a list", target, page[member], member, err)
		}
		if items = append(items, more...); page["cursor"] == nil {
			return items
		}
		cursor = string(page["cursor"][1 : len(page["cursor"])-1])
	}
}

func each[T, R any](items []T, of func(T) R) []R {
	var results []R
	for _, item := range items {
		results = append(results, of(item))
	}
	return results
}

func equal[T any](t testing.TB, what string, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("%s:\n got %+v\nwant %+v", what, got, want)
	}
}

// said gives a message's text, with a mark if it is deleted or removed.
func said(o audit.Object) string {
	switch {
	case o.Message == nil:
		return "(removed)"
	case o.Deleted:
		return o.Message.Text + " (deleted)"
	}
	return o.Message.Text
}
