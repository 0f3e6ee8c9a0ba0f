package console_test

import (
	"net/http"
	"net/url"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func testForgedForms(t *testing.T, s *storetest.Store) {
	v, before := signedIn(t, s, tokens.Admin, "admin"), revisionOf(t, s, engine)
	form := func(key string) url.Values {
		return url.Values{
			"formKey": {key}, "name": {"case"}, "reason": {"why"}, "user": {patrol}, "access": {"read"}, "days": {"9"}, "reviewed": {"99"}, "confirmation": {engine},
		}
	}
	own, others := v.formKey(), signedIn(t, s, tokens.Admin, "admin").formKey()
	for _, change := range changes {
		target := of(change, engine)
		v.do(http.MethodPost, target, form("")).want(http.StatusForbidden, "Nothing was changed")
		v.do(http.MethodPost, target, form(others)).want(http.StatusForbidden, "Nothing was changed")
		v.do(http.MethodPost, target, form(own), "Sec-Fetch-Site", "same-site").want(http.StatusForbidden, "Nothing was changed")
		v.get(target + "&" + form(own).Encode()).want(http.StatusNotFound)
		newVisitor(t, s.URL).do(http.MethodPost, target, form("")).want(http.StatusForbidden, "Sign in")
	}
	if after := revisionOf(t, s, engine); after != before {
		t.Errorf("forged forms took the box from revision %d to %d", before, after)
	}
}

func testGrants(t *testing.T, s *storetest.Store) {
	v := signedIn(t, s, tokens.Admin, "granting-admin")
	wantRead := func(status int) {
		t.Helper()
		s.As(tokens.User, patrol).Do(http.MethodPost, storetest.Box(engine)+"/objects/operations/search", `{}`).Want(status)
	}
	refused := v.post(of("grant", engine), "user", patrol, "access", "read", "expires", "2001-01-01T00:00", "reason", "joint incident")
	refused.want(http.StatusBadRequest, "in the past").find(`value="(joint incident)"`)
	wantRead(http.StatusForbidden)
	v.post(of("grant", engine), "user", patrol, "access", "read", "expires", "2999-01-01T06:00").want(http.StatusOK, "may read until 1 Jan 2999, 06:00:00 UTC")
	wantRead(http.StatusOK)
	v.post(of("revoke", engine), "user", patrol, "reason", "stood down").want(http.StatusOK, "No other user has access")
	wantRead(http.StatusForbidden)
	signedIn(t, s, tokens.Auditor, "auditor").get(of("timeline", engine)).want(http.StatusOK, "Access revoked", "stood down", "granting-admin")
}

func testRemoval(t *testing.T, s *storetest.Store) {
	const box, content, dryRun = "sip:leaver@fire.example", "to be erased", "&dryRun=true"
	v, auditor, server := signedIn(t, s, tokens.Admin, "admin"), signedIn(t, s, tokens.Auditor, "auditor"), s.As(tokens.Server, "mcdata-server")
	server.Deposit(box, content)

	v.post(of("retention", box)+dryRun, "keep", "days", "days", "").want(http.StatusBadRequest, "whole number")
	v.post(of("retention", box)+dryRun, "keep", "days", "days", "30").want(http.StatusOK, "Dry run", "for 30 days", "removes no message")
	v.get(of("manage", box)).want(http.StatusOK, "kept for ever")
	v.post(of("retention", box), "keep", "days", "days", "30", "reviewed", "0").want(http.StatusOK, "kept for 30 days", "own setting")
	v.post(of("retention", box), "keep", "default", "reviewed", "0").want(http.StatusOK, "kept for ever").without("own setting")

	erase := func(fields ...string) page { return v.post(of("erase", box), append(fields, "reason", "order 7")...) }
	v.post(of("hold", box), "name", "Case 9", "reason", "inquest").want(http.StatusOK, "Case 9", "cannot be erased")
	erase("reviewed", "1", "confirmation", box).want(http.StatusConflict, "legal hold: Case 9")
	v.post(of("release", box)+dryRun, "name", "Case 9").want(http.StatusOK, "Release the hold?")
	v.post(of("release", box), "name", "Case 9", "reviewed", "0").want(http.StatusOK, "No hold is in force")

	erase("confirmation", box).want(http.StatusOK, "Dry run", "removes 1 message for good").without(content)
	erase("reviewed", "1").want(http.StatusBadRequest, "not the ID of this box")
	erase("reviewed", "1", "confirmation", engine).want(http.StatusBadRequest, "not the ID of this box")
	server.Deposit(box, "arrived after the dry run")
	erase("reviewed", "1", "confirmation", box).want(http.StatusConflict, "has changed", "removes 2 messages")
	auditor.get(of("replay", box)).want(http.StatusOK, content)

	erase("reviewed", "2", "confirmation", box).want(http.StatusOK, "is erased")
	auditor.get(of("replay", box)+"&at=3").want(http.StatusOK, "has removed the content").without(content)
	auditor.get(of("evidence", box)).want(http.StatusOK, "The chain verifies")
}
