package sip_test

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestSIPFromTheCommandLine(t *testing.T) {
	data, profiles, u := t.TempDir(), t.TempDir(), newUser()
	fails := func(want string, args ...string) {
		t.Helper()
		if got := bintest.Try(t, args...); got.Code == 0 || !strings.Contains(got.Stderr, want) {
			t.Errorf("mcstore %s: got %d %q, want a failure with %q", args, got.Code, got.Stderr, want)
		}
	}
	hop, _ := startHop(t, nil)
	// The database is no URL, so that nothing could be served if a check were missing.
	dev := []string{"dev", "--data", data, "--listen", "127.0.0.1:0"}
	fails("loopback", append(dev, "--postgres", "none", "--sip", "0.0.0.0:0")...)
	fails("loopback", append(dev, "--postgres", "none", "--sip", "127.0.0.1:0", "--sip-next-hop", strings.Replace(hop.address, "127.0.0.1", "tcp://0.0.0.0", 1))...)
	fails("--sip-peer", append(dev, "--postgres", "none", "--sip", "127.0.0.1:0", "--sip-peer", "core")...)

	fallback := filepath.Join(t.TempDir(), "default.xml")
	if err := os.WriteFile(fallback, []byte(newUser().profile(t)), 0o600); err != nil {
		t.Fatal(err)
	}
	node := bintest.Start(t, append(dev, "--postgres", pgtest.URL(t), "--sip", "127.0.0.1:0", "--sip-next-hop", hop.address, "--default-profile", fallback)...)
	address := regexp.MustCompile(`serving SIP" address=(\S+)`).FindStringSubmatch(node.Output())[1]
	control := func(args ...string) []string {
		return append(append([]string{"storage-control"}, args...), "--sip", address, "--data", data)
	}
	fails("141", control("enable", "--identity", u.id, "--all-private")...)
	bintest.Run(t, control("enable", "--as", u.id, "--group", crew)...)
	socket := dial(t, "tcp", address)
	socket.send(t, compose("MESSAGE", sds(t, mcdata.Info{RequestType: mcdata.RequestGroupSDS, RequestURI: crew}, "hello"), "P-Asserted-Identity: "+u.id)).want(t, 202)
	if hop.next(t).objectID() == "" {
		t.Error("the message was not stored under the default profile")
	}

	write := func(name, content string) {
		if err := os.WriteFile(filepath.Join(profiles, name), []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	admin := []string{"--url", node.URL, "--data", data, "--as", "admin"}
	write("one.XML", u.profile(t, "<Status>true", "<Status>false"))
	write("two.xml", "<mcdata-user-profile>")
	write("notes.txt", "not a profile")
	fails("two.xml", append([]string{"profile", "load", profiles}, admin...)...)
	fails("no profile", append([]string{"profile", "show", u.id}, admin...)...)
	write("two.xml", newUser().profile(t))
	if got := bintest.Run(t, append([]string{"profile", "load", profiles}, admin...)...); strings.Count(got, "may store") != 2 {
		t.Errorf("load printed %q, want two users", got)
	}
	fails("234", control("disable", "--as", u.id, "--all-groups")...)

	if _, err := socket.try("MESSAGE sip:x SIP/2.0\r\na-secret\r\n\r\n"); err == nil {
		t.Error("a request with broken headers was answered")
	}
	if log := node.Output(); strings.Contains(log, "a-secret") {
		t.Errorf("the log quotes a message: %s", log)
	}
}
