package binary_test

import (
	"path"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestSlipsOnTheCommandLine(t *testing.T) {
	const ann, bo, cy = "sip:ann@mc.example", "sip:bo@mc.example", "sip:cy@mc.example"
	node := storetest.Start(t)
	server := node.As(tokens.Server, "server")
	first, second := path.Base(server.Deposit(ann, "gate one")), path.Base(server.Deposit(ann, "gate two"))
	server.Deposit(bo, "gate three")
	server.Deposit(cy, "gate four")
	for _, tc := range []struct {
		role  tokens.Role
		line  string
		code  int
		want  string
		lines int // of output; not checked if zero
	}{
		{tokens.User, "list --box " + ann + " --box " + bo, 1, "--box is given twice", 0},
		{tokens.Auditor, "audit search gate --box " + ann + " --box " + bo, 0, "gate three", 3},
		{tokens.Auditor, "audit timeline " + ann + " --type BoxCreated --type ObjectStored", 0, "BoxCreated", 3},
		{tokens.Auditor, "audit search " + ann + " gate", 0, "is searched for as text", 0},
		{tokens.User, "search " + bo, 0, "is searched for as text", 0},
		{tokens.User, "sync --once " + bo, 1, "give --box", 0},
		{tokens.User, "sync --once " + ann, 0, "objects: 2", 0},
		{tokens.User, "move --create " + first + " " + second, 1, "is an object", 0},
		{tokens.Admin, "admin erase " + ann + " --reason --dry-run", 1, "--reason needs a value", 0},
		{tokens.Admin, "admin grant " + ann + " " + bo + " read", 0, "may read", 0},
		{tokens.Admin, "admin revoke " + bo + " " + ann, 0, "nothing to revoke", 0},
		{tokens.Admin, "admin release " + ann + " case-1", 0, "nothing to release", 0},
	} {
		got := bintest.Try(t, append(strings.Fields(tc.line), "--url", node.URL, "--token", node.Token(tc.role, ann))...)
		if got.Code != tc.code || !strings.Contains(got.Stdout+got.Stderr, tc.want) || tc.lines > 0 && strings.Count(got.Stdout, "\n") != tc.lines {
			t.Errorf("mcstore %s: got %+v, want exit code %d and %q", tc.line, got, tc.code, tc.want)
		}
	}
}
