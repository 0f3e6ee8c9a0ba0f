// Package console serves /console/, the pages in which auditors read history and admins manage boxes.
//
// A session is an access token in a sealed cookie, and each page takes that token through the same
// gate as the APIs. So roles, scopes and the access log are theirs. All pages lie directly under
// /console/ and link to each other by relative URLs, which hold under any public URL.
package console

import (
	"errors"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/audit"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
)

const (
	root = "/console/"
	// pageSize is the number of rows or messages in a page.
	pageSize = 50

	contentSecurityPolicy = "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'; " +
		"form-action 'self'; base-uri 'none'; frame-ancestors 'none'; require-trusted-types-for 'script'"
)

// Options say how people sign in.
type Options struct {
	// Key seals the cookies. It has 32 bytes, and is the same on every node.
	Key []byte
	// Issuer is the OpenID Connect provider. Nobody signs in there unless ClientID is set.
	Issuer       string
	ClientID     string
	ClientSecret string   // empty for a public client
	Scopes       []string // asked for beside openid; empty for those of an auditor and an admin
	// Links lets a [SignInLink] start a session. It is for development, as URLs end up in logs.
	Links bool
}

// Store is what the console shows and changes.
type Store struct {
	Commands  *commands.Service
	Mailbox   *mailbox.Reader
	Audit     *audit.Reader
	Proofs    *proof.Prover
	AccessLog *accesslog.Log
	Tokens    *tokens.Verifier
}

type console struct {
	Store
	server   *rest.Server
	cookies  cookies
	provider *provider // nil without a client ID
	links    bool
}

// Register adds the pages, or says which option is wrong.
func Register(server *rest.Server, store Store, options Options) (err error) {
	con := &console{Store: store, server: server, links: options.Links}
	if con.cookies, err = newCookies(options.Key); err != nil {
		return err
	}
	if options.ClientID != "" {
		if con.provider, err = newProvider(options, store.Tokens); err != nil {
			return err
		}
	}
	con.registerAssets()
	con.handle(rest.Page{ID: "welcome", Method: http.MethodGet, Path: "/", Access: rest.ByAnyone}, welcome)
	con.registerSignIn()
	con.registerBoxes()
	con.registerSearch()
	con.registerReplay()
	con.registerFiles()
	con.registerTimeline()
	con.registerAccess()
	con.registerEvidence()
	con.registerAdmin()
	con.registerChanges()
	con.handle(rest.Page{ID: "consoleNotFound", Path: root + "*", Access: rest.ByAnyone}, func(*visit) error {
		return &problem{http.StatusNotFound, "The console has no such page."}
	})
	return nil
}

// welcome answers someone who has opened the store's bare address.
func welcome(v *visit) error {
	v.render(http.StatusOK, "welcome", frame{Title: "Welcome"}, strings.TrimSuffix(v.home(), root))
	return nil
}

// A visit is one request of a browser.
type visit struct {
	*rest.Call
	session session // zero if there is none
	query   url.Values
}

// home is the path of the console as the browser knows it.
func (v *visit) home() string {
	base, err := url.Parse(v.BaseURL())
	if err != nil { // a request's own Host can be anything
		return root
	}
	return base.EscapedPath() + root
}

func (v *visit) paging() audit.Paging {
	return audit.Paging{Cursor: v.query.Get("cursor"), Limit: pageSize}
}

// redirect sends the browser to a URL, which may be relative to the page.
func (v *visit) redirect(target string) error {
	v.Header().Set("Location", target)
	v.Writer().WriteHeader(http.StatusSeeOther)
	return nil
}

// get adds a page that changes nothing. It takes the parameters in query, which the access log keeps, and those in unlogged.
func (con *console) get(id, name string, access rest.Rule, query []string, show func(*visit) error, unlogged ...string) {
	con.handle(rest.Page{ID: id, Method: http.MethodGet, Path: root + name, Access: access, Query: query}, show, unlogged...)
}

// handle is the one way to a page: with the security headers, past the check for forged forms, and through the gate.
func (con *console) handle(page rest.Page, serve func(*visit) error, unlogged ...string) {
	parameters := slices.Concat(page.Query, unlogged)
	con.server.HandlePage(page, func(c *rest.Call) {
		header := c.Header()
		header.Set("Content-Security-Policy", contentSecurityPolicy)
		header.Set("Cache-Control", "no-store")
		header.Set("Referrer-Policy", "same-origin")
		header.Set("Cross-Origin-Opener-Policy", "same-origin")
		header.Set("Cross-Origin-Resource-Policy", "same-origin")

		v := &visit{Call: c, query: c.Request.URL.Query()}
		v.session = con.cookies.session(v)
		var err error
		if page.Method == http.MethodPost && v.session.Token != "" {
			err = v.readForm()
		}
		if err == nil {
			err = c.Admit(v.session.Token)
		}
		if err == nil && page.Access != rest.ByAnyone { // those select nothing, and an issuer adds parameters of its own
			err = v.checkParameters(parameters)
		}
		if err == nil {
			err = serve(v)
		}
		if err != nil {
			con.fail(v, err)
		}
	})
}

func (con *console) fail(v *visit, err error) {
	refusal, byGate := errors.AsType[*rest.Error](err)
	if byGate && v.Caller.Name == "" && refusal.Status < http.StatusInternalServerError {
		con.askToSignIn(v, http.StatusForbidden, "")
		return
	}
	p := v.explain(err)
	v.Abandon()
	v.render(p.Status, "problem", frame{Title: p.title()}, p)
}
