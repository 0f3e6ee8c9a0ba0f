package binary_test

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/network/tlsconfig"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/internal/testkit/testca"
)

// savedOnWindows writes text as PowerShell's redirection does: in UTF-16 with a byte-order mark and CRLF.
func savedOnWindows(t *testing.T, text string) string {
	t.Helper()
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(strings.ReplaceAll(text, "\n", "\r\n"))
	path := filepath.Join(t.TempDir(), "saved.txt")
	if err == nil {
		err = os.WriteFile(path, []byte(encoded), 0o600)
	}
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func copiedOnWindows(t *testing.T, path string) string {
	t.Helper()
	text, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	return savedOnWindows(t, string(text))
}

func TestFilesSavedOnWindows(t *testing.T) {
	const box = "sip:ann@mc.example"
	node := storetest.Start(t)
	node.As(tokens.Server, "server").Deposit(box, "gate open")
	auditor := []string{"--url", node.URL, "--token-file", savedOnWindows(t, node.Token(tokens.Auditor, "inspector")+"\n")}
	audit := func(args ...string) string { return bintest.Run(t, slices.Concat([]string{"audit"}, args, auditor)...) }
	key, checkpoint, bundle := savedOnWindows(t, audit("key")), audit("checkpoint"), filepath.Join(t.TempDir(), "box.zip")
	audit("export", box, bundle)
	bintest.Run(t, "verify", "--key", key, bundle)
	bintest.Run(t, "verify", "--data", node.Config.Storage.DataDir, "--postgres", node.Config.Storage.Postgres, "--key", key,
		"--master-key", copiedOnWindows(t, node.Config.Storage.MasterKeyFile()),
		"--checkpoint", savedOnWindows(t, checkpoint),
		"--checkpoint", savedOnWindows(t, strings.ReplaceAll(checkpoint, "—", "ΓÇö"))) // its UTF-8, read as code page 437

	ca := testca.New(t)
	issued := ca.Issue(t, "store")
	authority, cert, private := copiedOnWindows(t, ca.CertFile), copiedOnWindows(t, issued.CertFile), copiedOnWindows(t, issued.KeyFile)
	if _, err := tlsconfig.Server(tlsconfig.Files{Cert: cert, Key: private, ClientCA: authority}); err != nil {
		t.Errorf("a server's certificates: %v", err)
	}
	if _, err := (egress.Config{CAFile: authority, CertFile: cert, KeyFile: private}).TLS(); err != nil {
		t.Errorf("a client's certificates: %v", err)
	}
	audit("key", "--ca", authority)
	wantRefusal(t, "saved.txt is empty", "audit", "key", "--url", node.URL, "--token-file", savedOnWindows(t, "\n"))
}

func TestFilesThatAreReadWholeHaveALimit(t *testing.T) {
	node := storetest.Start(t)
	large := filepath.Join(t.TempDir(), "large")
	if err := os.WriteFile(large, make([]byte, 5<<20), 0o600); err != nil {
		t.Fatal(err)
	}
	store := " --data " + node.Config.Storage.DataDir + " --postgres " + node.Config.Storage.Postgres
	for _, line := range []string{
		"list --url URL --token-file LARGE",
		"list --url URL --token t --ca LARGE",
		"profile load --dry-run LARGE",
		"storage-control enable --all-private --identity sip:ann@mc.example --sip ADDRESS --cert LARGE --key LARGE",
		"verify --key LARGE LARGE",
		"verify --checkpoint LARGE" + store,
		"verify --master-key LARGE" + store,
		"verify --eventstore esdb://ADDRESS?tlsCaFile=LARGE" + store,
		"rotate-key LARGE" + store,
		"dev --listen 127.0.0.1:0 --issuer-key LARGE" + store,
	} {
		filled := strings.NewReplacer("URL", node.URL, "ADDRESS", strings.TrimPrefix(node.URL, "http://"), "LARGE", large).Replace(line)
		if got := bintest.Try(t, strings.Fields(filled)...); got.Code != 1 || !strings.Contains(got.Stderr, "too large: the limit is") {
			t.Errorf("mcstore %s: got %+v, want a refusal that names the limit", line, got)
		}
	}
}
