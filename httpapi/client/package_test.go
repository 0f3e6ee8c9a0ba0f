package client_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

func TestExamplesRunOnARealStore(t *testing.T) {
	store := storetest.Start(t)
	t.Setenv("MCSTORE_URL", store.URL)
	t.Setenv("MCSTORE_TOKEN", store.Token(tokens.User, "sip:ann@mc.example"))
	printed, err := os.Create(filepath.Join(t.TempDir(), "stdout"))
	if err != nil {
		t.Fatal(err)
	}
	defer printed.Close()
	stdout := os.Stdout
	os.Stdout = printed
	for _, example := range []func(){Example, ExampleClient_Search, ExampleError, ExampleClient_Watch, ExampleReplica} {
		example()
	}
	os.Stdout = stdout
	const want = "Gate 4 is closed.\nunread: Gate 4\n404 SVC0004\nchanged: [\\Flagged]\nobjects: 2\n"
	if got, err := os.ReadFile(printed.Name()); err != nil || string(got) != want {
		t.Errorf("the examples printed %q, %v; want %q", got, err, want)
	}
}

func TestImportsNoneOfTheServer(t *testing.T) {
	listed, err := exec.Command("go", "list", "-deps", "-f", "{{if not .Standard}}{{.ImportPath}}{{end}}", ".").Output()
	if err != nil {
		t.Fatal(err)
	}
	const self = "mcstore.example/mcstore/httpapi/client"
	allowed := []string{
		self, "golang.org/x/text", "github.com/coder/websocket", "mcstore.example/mcstore/internal/codec/charset", "mcstore.example/mcstore/internal/codec/xmltokens",
		"mcstore.example/mcstore/httpapi/nms", "mcstore.example/mcstore/httpapi/oma", "mcstore.example/mcstore/httpapi/channel",
		"mcstore.example/mcstore/internal/network/retry", "github.com/cenkalti/backoff/v5",
	}
	imports := strings.Fields(string(listed))
	if !slices.Contains(imports, self) {
		t.Fatalf("go list gave %q, want the client among them", imports)
	}
	for _, path := range imports {
		if !slices.ContainsFunc(allowed, func(a string) bool { return strings.HasPrefix(path+"/", a+"/") }) {
			t.Errorf("the client pulls in %s; want only %q", path, allowed)
		}
	}
}
