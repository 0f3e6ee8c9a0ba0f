package console

import (
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// attemptLife is how long a person has at the issuer.
const attemptLife = 15 * time.Minute

// SignInLink is the URL that starts a session with a token, on a node that has [Options.Links].
func SignInLink(baseURL, token string) string {
	return baseURL + root + "link?token=" + url.QueryEscape(token)
}

func (con *console) registerSignIn() {
	con.server.HandlePage(rest.Page{ID: "consoleRoot", Method: http.MethodGet, Path: strings.TrimSuffix(root, "/"), Access: rest.ByAnyone}, func(c *rest.Call) {
		v := &visit{Call: c}
		_ = v.redirect(v.home())
	})
	con.get("consoleHome", "", rest.ByAnyone, nil, con.showHome)
	con.handle(rest.Page{ID: "consoleSignOut", Method: http.MethodPost, Path: root + "sign-out", Access: rest.ByAnyone}, signOut)
	if con.provider != nil {
		con.get("consoleSignIn", "sign-in", rest.ByAnyone, nil, con.beginSignIn)
		con.get("consoleCallback", "callback", rest.ByAnyone, nil, con.finishSignIn)
	}
	if con.links {
		con.get("consoleLink", "link", rest.ByAnyone, nil, func(v *visit) error { return con.startSession(v, v.query.Get("token"), "") })
	}
}

func (con *console) showHome(v *visit) error {
	caller, err := con.Tokens.Verify(v.Context(), v.session.Token)
	switch {
	case errors.Is(err, tokens.ErrUnavailable):
		return err
	case caller.Has(tokens.Auditor):
		return v.redirect("boxes")
	case caller.Has(tokens.Admin):
		return v.redirect("admin")
	}
	con.askToSignIn(v, http.StatusOK, "")
	return nil
}

type signInPage struct {
	Trouble       string
	Next          string
	Issuer, Links bool
}

func (con *console) askToSignIn(v *visit, status int, trouble string) {
	page := signInPage{Trouble: trouble, Issuer: con.provider != nil, Links: con.links}
	if v.Request.Method == http.MethodGet && trouble == "" {
		page.Next = ownPage(strings.TrimPrefix(v.Request.URL.RequestURI(), root))
	}
	v.session = session{}
	v.render(status, "signin", frame{Title: "Sign in"}, page)
}

var pageName = regexp.MustCompile(`^(boxes|search|replay|timeline|access|store-access|evidence|admin|manage)$`)

// ownPage returns a relative URL if it names a page of the console, and otherwise "".
func ownPage(target string) string {
	name, rawQuery, _ := strings.Cut(target, "?")
	query, err := url.ParseQuery(rawQuery)
	if err != nil || !pageName.MatchString(name) {
		return ""
	}
	return strings.TrimSuffix(name+"?"+query.Encode(), "?")
}

func (v *visit) callbackURL() string { return v.BaseURL() + root + "callback" }

func (con *console) beginSignIn(v *visit) error {
	a := newAttempt(ownPage(v.query.Get("next")))
	value, err := seal(con.cookies, attemptCookie, a, time.Now().Add(attemptLife))
	if err != nil {
		return err
	}
	target, err := con.provider.begin(v.Context(), v.callbackURL(), a)
	if err != nil {
		return con.issuerFailed(v, err)
	}
	attemptCookie.write(v, value)
	return v.redirect(target)
}

func (con *console) finishSignIn(v *visit) error {
	a := unseal[attempt](con.cookies, attemptCookie, attemptCookie.read(v))
	if a.State == "" || a.State != v.query.Get("state") {
		con.askToSignIn(v, http.StatusBadRequest, "That sign-in took too long, or was not begun in this browser.")
		return nil
	}
	attemptCookie.write(v, "")
	if code := v.query.Get("error"); code != "" {
		con.askToSignIn(v, http.StatusForbidden, fmt.Sprintf("The identity provider did not sign you in (%.64s).", code))
		return nil
	}
	token, err := con.provider.redeem(v.Context(), v.callbackURL(), v.query.Get("code"), a)
	if err != nil {
		return con.issuerFailed(v, err)
	}
	return con.startSession(v, token, a.Next)
}

func (con *console) issuerFailed(v *visit, err error) error {
	slog.WarnContext(v.Context(), "a sign-in to the console failed", "request", v.Actor.Request, "error", err)
	con.askToSignIn(v, http.StatusBadGateway, "The identity provider gave no answer that the store accepts. The cause is in the store's log, under request "+v.Actor.Request+".")
	return nil
}

func (con *console) startSession(v *visit, token, next string) error {
	caller, err := con.Tokens.Verify(v.Context(), token)
	switch {
	case errors.Is(err, tokens.ErrInvalid):
		con.askToSignIn(v, http.StatusForbidden, capitalised(err.Error())+".")
		return nil
	case err != nil:
		return err
	case !caller.Has(tokens.Auditor) && !caller.Has(tokens.Admin):
		refusal := v.AccessEntry()
		refusal.Actor.ID, refusal.Actor.Client, refusal.Status = caller.Name, caller.ClientID, http.StatusForbidden
		con.AccessLog.RecordRefusal(v.Context(), refusal)
		con.askToSignIn(v, http.StatusForbidden, "The console is for auditors and admins, and "+caller.Name+" is neither.")
		return nil
	}
	ends := time.Now().Add(min(maxSession, time.Until(caller.Expires)))
	value, err := seal(con.cookies, sessionCookie, session{Token: token, FormKey: rand.Text()}, ends)
	if err != nil {
		return err
	}
	sessionCookie.write(v, value)
	// After a redirect the browser would still be coming from another site, and withhold the cookie.
	v.Header().Set("Refresh", "0; url="+v.home()+next)
	v.session = session{}
	v.render(http.StatusOK, "signedin", frame{Title: "Signed in"}, v.home()+next)
	return nil
}

func signOut(v *visit) error {
	if v.session.Token != "" { // otherwise the form has not been checked
		sessionCookie.write(v, "")
	}
	return v.redirect(v.home())
}
