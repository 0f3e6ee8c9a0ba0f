package main

import (
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/spf13/cobra"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/oma"
)

// errorText is what a command that failed prints. Those who run admin and audit get a refusal
// as a plain sentence; the other commands keep the request and OMA's code, which integrators look up.
func errorText(cmd *cobra.Command, err error) string {
	for cmd != nil && cmd.HasParent() && cmd.Parent().HasParent() {
		cmd = cmd.Parent()
	}
	refusal, refused := errors.AsType[*client.Error](err)
	if !refused || refusal.Exception.MessageID == "" || cmd == nil || (cmd.Name() != "admin" && cmd.Name() != "audit") {
		return err.Error()
	}
	coded := client.Error{Status: refusal.Status, Exception: refusal.Exception}
	before, after, found := strings.Cut(err.Error(), coded.Error())
	if !found {
		return err.Error()
	}
	return requestLine.ReplaceAllString(before, "") + sentence(refusal.Status, refusal.Exception) + after
}

var (
	requestLine = regexp.MustCompile(`[A-Z]+ \S+: $`)
	// predicate matches a reason that reads on from the name of what it is about.
	predicate = regexp.MustCompile(`^(is|has|must|holds|contains|cannot) `)
)

func sentence(status int, e oma.Exception) string {
	switch v := e.Variables; {
	case status == http.StatusUnauthorized && len(v) == 1:
		return "the store does not accept the token: " + v[0]
	case e.MessageID == "SVC2003" && len(v) == 1:
		return "this operation is for " + v[0]
	case len(v) == 1 && (e.MessageID == "POL2003" || e.MessageID == "SVC2001"):
		return v[0]
	case e.MessageID == "SVC0001" && len(v) == 1:
		return "the store failed; its log has the cause under the request id " + v[0]
	case len(v) != 2:
	case e.MessageID == "SVC0003":
		return v[0] + " must be one of " + v[1]
	case e.MessageID == "SVC2000":
		return v[0]
	case e.MessageID == "POL0001" && status == http.StatusForbidden, v[0] == "Request-URI", v[0] == "request":
		return v[1]
	case e.MessageID == "SVC0002" && predicate.MatchString(v[1]):
		return v[0] + " " + v[1]
	case e.MessageID == "SVC0002", e.MessageID == "SVC0004", e.MessageID == "POL2004", e.MessageID == "POL2008":
		return v[0] + ": " + v[1]
	}
	return strings.TrimPrefix(e.String(), e.MessageID+": ")
}
