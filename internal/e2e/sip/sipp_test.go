package sip_test

import (
	"context"
	"fmt"
	"iter"
	"net"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func freePort(t *testing.T) string {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

// startSIPp plays one call of a scenario. Waiting for it returns what the scenario logged.
func startSIPp(t *testing.T, scenario string, args ...string) (wait func() string) {
	t.Helper()
	dir := t.TempDir()
	ctx, cancel := context.WithTimeout(t.Context(), waitLimit)
	cmd := exec.CommandContext(ctx, "sipp", append(args, "-sf", filepath.Join("testdata", scenario), "-m", "1", "-nostdin",
		"-i", "127.0.0.1", "-ci", "127.0.0.1", "-bind_local", "-trace_logs", "-log_file", filepath.Join(dir, "log"))...)
	var output strings.Builder
	cmd.Stdout, cmd.Stderr = &output, &output
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		cancel()
		_ = cmd.Wait() // in case the test ended before it waited
	})
	return func() string {
		t.Helper()
		if err := cmd.Wait(); err != nil {
			t.Fatalf("sipp with %s: %v\n%s", scenario, err, output.String())
		}
		log, _ := os.ReadFile(filepath.Join(dir, "log")) // there is none if nothing was logged
		return string(log)
	}
}

// watch subscribes a device to its box. The result waits until it is notified of an object.
func (s site) watch(t *testing.T, token string) (await func(object string)) {
	t.Helper()
	device, err := client.New(client.Config{URL: s.URL, Token: client.StaticToken(token)})
	if err != nil {
		t.Fatal(err)
	}
	ctx, cancel := context.WithTimeout(t.Context(), 2*waitLimit)
	next, stop := iter.Pull2(device.Watch(ctx, "", nil))
	t.Cleanup(func() { cancel(); stop() })
	notification := func() string {
		list, err, ok := next()
		if !ok || err != nil {
			t.Fatalf("no notification: %v", err)
		}
		var text strings.Builder
		for _, event := range list.Events {
			if event.ChangedObject != nil {
				text.WriteString(event.ChangedObject.ResourceURL + "\n")
			}
		}
		return text.String()
	}
	notification() // the watch has begun
	return func(object string) {
		for got := ""; !strings.Contains(got, "/objects/"+object); {
			got = notification()
		}
	}
}

// TestWithSIPp authorises, enables storage and sends an SDS, which reaches the next hop with its object
// identifier, is notified and is found by its text. After disabling, the next one is only forwarded.
func TestWithSIPp(t *testing.T) {
	if _, err := exec.LookPath("sipp"); err != nil && os.Getenv("CI") == "true" {
		t.Fatal("CI needs SIPp: install the package sip-tester")
	} else if err != nil {
		t.Skip("SIPp is not installed; on Debian it is the package sip-tester")
	}
	for transport, mode := range map[string]string{"udp": "u1", "tcp": "t1"} {
		t.Run(transport, func(t *testing.T) {
			hopPort := freePort(t)
			nextHop := startSIPp(t, "next-hop.xml", "-t", mode, "-p", hopPort)
			if transport == "tcp" { // UDP is sent again until SIPp listens
				storetest.Eventually(t, "SIPp listens", func() bool {
					conn, err := net.Dial("tcp", "127.0.0.1:"+hopPort)
					return err == nil && conn.Close() == nil
				})
			}
			s, u := site{Store: storetest.Start(t, withSIP(transport+"://127.0.0.1:"+hopPort))}, newUser()
			s.putProfile(u, u.profile(t)).Want(http.StatusCreated)
			token := s.Token(tokens.User, u.id)
			awaitNotification := s.watch(t, token)

			startSIPp(t, "client.xml", "-t", mode, "-p", freePort(t), "-key", "token", token, "-key", "identity", u.identity, s.SIP.Addr)()
			arrived, object := nextHop(), s.objects(t, u, 1)[0].ID.String()
			if !strings.Contains(arrived, "object "+object) {
				t.Errorf("the next hop logged %q, want object %s", arrived, object)
			}
			awaitNotification(object)
			for words, want := range map[string]bool{"hydrant 12 is dry": true, "hydrant 13": false} {
				found := s.As(tokens.User, u.id).Do(http.MethodPost, storetest.Box(u.id)+"/objects/operations/search",
					`{"selectionCriteria":{"maxEntries":5,"searchCriteria":{"criterion":[{"type":"AllTextAttributes","value":"`+words+`"}]}}}`).Want(http.StatusOK)
				if got := strings.Contains(string(found.Body), "/objects/"+object); got != want {
					t.Errorf("a search for %q finds the object: %t, want %t", words, got, want)
				}
			}
		})
	}
}
