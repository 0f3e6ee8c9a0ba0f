package audit_test

import (
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestCommandLine(t *testing.T) {
	s := storetest.Start(t)
	st := tell(t, s)
	s.As(tokens.Server, mcdataServer).Deposit(ladder, "Mayday \x1b[2J heard")
	asAuditor := []string{"MCSTORE_URL=" + s.URL, "MCSTORE_TOKEN=" + s.Token(tokens.Auditor, inspector), "audit"}
	for _, tc := range []struct {
		command string
		lines   int
		has     string
	}{
		{"boxes ladder", 1, ladder + "\t2\t"},
		{"timeline " + engine + " --since 1h --reverse --limit 2", 2, "\tObjectsDeleted\t"},
		{"timeline " + engine + " --type boxcreated --json", 1, `"revision":1,"type":"BoxCreated"`},
		{"state " + engine + " --at 2", 1, "Gate 4 is closed"},
		{"state " + engine + " --folders", 3, "/Inbox\t\t2\t1\t1"},
		{"diff " + engine + " --from 7", 1, "deleted\t" + st.mayday},
		{"conversations " + engine, 2, "c-1\t2\tEMERGENCY"},
		{"thread " + engine + " c-1", 2, "EMERGENCY deleted\tMayday"},
		{"payload " + engine + " " + st.lunch + " --part 1", 1, page},
		{"search mayday", 2, ladder + "\t"},
		{"search --emergency --sender " + ladder, 1, st.mayday},
		{"access " + ladder + " --outcome disclosed", 1, `text="mayday"`},
	} {
		got := bintest.Run(t, append(asAuditor, strings.Fields(tc.command)...)...)
		if lines := strings.Split(strings.TrimSpace(got), "\n"); len(lines) != tc.lines || !strings.Contains(got, tc.has) || strings.Contains(got, "\x1b") {
			t.Errorf("mcstore audit %s:\n got %q\nwant %d lines with %q", tc.command, got, tc.lines, tc.has)
		}
	}
	asServer := []string{"MCSTORE_URL=" + s.URL, "MCSTORE_TOKEN=" + s.Token(tokens.Server, mcdataServer), "audit", "boxes"}
	equal(t, "the wrong role", bintest.Try(t, asServer...).Stderr, "mcstore: this operation is for an auditor\n")
	if got := bintest.Try(t, append(asAuditor, "state", engine, "--at", "99")...); got.Code == 0 || !strings.Contains(got.Stderr, "only at revision 9") {
		t.Errorf("got exit code %d and %q, want a refusal that names the last revision", got.Code, got.Stderr)
	}
}
