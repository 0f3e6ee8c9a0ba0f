// Package binary_test runs the real program: setting up, starting, stopping and being killed.
package binary_test

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const (
	engine  = "sip:engine-4@fire.example"
	anyPort = "127.0.0.1:0"
)

func wantRefusal(t *testing.T, cause string, args ...string) {
	t.Helper()
	if got := bintest.Try(t, args...); got.Code == 0 || !strings.Contains(got.Stderr, cause) {
		t.Errorf("mcstore %s: exit code %d and %q; want a refusal that mentions %q", strings.Join(args, " "), got.Code, got.Stderr, cause)
	}
}

func TestDevWithAPrivatePostgres(t *testing.T) {
	data := filepath.Join(t.TempDir(), "with space")
	dev := []string{"dev", "--demo", "--data", data, "--listen", anyPort}
	server := bintest.Run(t, "token", "--data", data, "--role", "server", "mcdata-server")
	user := bintest.Run(t, "MCSTORE_DATA="+data, "token", engine)
	node := bintest.Start(t, dev...)

	curl := regexp.MustCompile(`(?m)^  curl .*\n`)
	storetest.Eventually(t, "it prints a curl command", func() bool { return curl.MatchString(node.Output()) })
	pasted, err := exec.Command("sh", "-c", curl.FindString(node.Output())).Output()
	if want := "Gate 4 is closed"; err != nil || !strings.Contains(string(pasted), want) {
		t.Errorf("the printed command gave %.300s, %v; want %q in it", pasted, err, want)
	}
	wantRefusal(t, "another mcstore", dev...)
	wantRefusal(t, "stop every node", "rebuild", "--data", data)

	id := node.With(server).Deposit(engine, "written just before the kill")
	everything := func() string {
		answer := node.With(user).Do(http.MethodPost, storetest.Box(engine)+"/objects/operations/search", `{}`).Want(http.StatusOK)
		return strings.ReplaceAll(string(answer.Body), node.URL, "")
	}
	before := everything()
	if !strings.Contains(before, id) {
		t.Fatalf("the box holds %s; want %s in it", before, id)
	}
	node.Kill()
	node = bintest.Start(t, dev...)
	if after := everything(); after != before {
		t.Errorf("after kill -9 the box holds\n%s\nwant\n%s", after, before)
	}

	node.Stop()
	if left, _ := filepath.Glob(filepath.Join(data, "postgres", "*", "*", "postmaster.pid")); len(left) > 0 {
		t.Errorf("Postgres was not stopped: %v", left)
	}
	bintest.Run(t, "rebuild", "--data", data)
	node = bintest.Start(t, dev...)
	if after := everything(); after != before {
		t.Errorf("after a rebuild the box holds\n%s\nwant\n%s", after, before)
	}
}

func TestWrongSettingsAreNamed(t *testing.T) {
	const issuer = "--issuer-key=keys.pem"
	for cause, args := range map[string][]string{
		"--issuer":              {"serve", "--data", "d", "--behind-proxy"},
		"--tls-cert":            {"serve", "--data", "d", issuer},
		"--public-url":          {"serve", "--data", "d", issuer, "--behind-proxy"},
		"only on loopback":      {"dev", "--listen", ":0"},
		"--content-server":      {"dev", "--listen", anyPort, "--content-server", "files"},
		"--admin-role":          {"dev", "--listen", anyPort, "--admin-role", "boss"},
		"MCSTORE_MAX_PART_SIZE": {"MCSTORE_MAX_PART_SIZE=lots", "dev", "--listen", anyPort},
		"at least 1":            {"dev", "--listen", anyPort, "--max-parts", "0"},
		"there is no store":     {"rebuild", "--data", "nowhere"},
		"not a URI":             {"token", "engine-4"},
		"--role":                {"token", "--role", "chief", engine},
	} {
		wantRefusal(t, cause, args...)
	}
}

// New keys beside old events would make a store that starts and can read nothing.
func TestAStoreIsNotOpenedWithOtherKeys(t *testing.T) {
	data, postgres := t.TempDir(), pgtest.URL(t)
	dev := []string{"dev", "--demo", "--data", data, "--postgres", postgres, "--listen", anyPort}
	bintest.Start(t, dev...).Stop()

	wantRefusal(t, "--blobs", append(dev, "--blobs", t.TempDir())...)
	missing := filepath.Join(t.TempDir(), "master.key")
	wantRefusal(t, "--master-key", append(dev, "--master-key", missing)...)
	if _, err := os.Stat(missing); err == nil {
		t.Error("a new master key was made for a store that has one")
	}
}
