package nms

import (
	"io/fs"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

var repository = os.DirFS("../../..")

func read(t *testing.T, path string) string {
	t.Helper()
	text, err := fs.ReadFile(repository, path)
	if err != nil {
		t.Fatal(err)
	}
	return string(text)
}

// example matches a shell block of the manual, and the answer that follows it if there is one.
var example = regexp.MustCompile("(?s)```sh\n(.*?)```\n(?:```text\n(.*?)```)?")

func TestManualExamples(t *testing.T) {
	t.Parallel()
	if _, err := exec.LookPath("curl"); err != nil {
		t.Skip("the manual's examples need curl")
	}
	s := storetest.Start(t)
	const separator = "-- end of an example --"
	examples := example.FindAllStringSubmatch(read(t, "docs/api.md"), -1)
	if len(examples) == 0 {
		t.Fatal("the manual has no examples")
	}
	shell := exec.CommandContext(t.Context(), "sh", "-euc", strings.Join(each(examples, func(e []string) string { return e[1] }), "echo '"+separator+"'\n"))
	shell.Dir = t.TempDir()
	shell.Env = []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + shell.Dir, "STORE=" + s.URL,
		"USER_TOKEN=" + s.Token(tokens.User, "sip:ann@mc.example"), "SERVER_TOKEN=" + s.Token(tokens.Server, "sip:server@mc.example"),
	}
	output, err := shell.CombinedOutput()
	if err != nil {
		t.Fatalf("%v after:\n%s", err, output)
	}
	lineBreaks := regexp.MustCompile(`\n *`)
	for i, got := range strings.Split(string(output), separator) {
		want := strings.ReplaceAll(regexp.QuoteMeta(lineBreaks.ReplaceAllString(examples[i][2], "")), "…", ".*")
		if !regexp.MustCompile("^" + want + "$").MatchString(lineBreaks.ReplaceAllString(got, "")) {
			t.Errorf("%s\n got %s\nwant %s", examples[i][1], got, examples[i][2])
		}
	}
}

func TestConformanceNamesRealTests(t *testing.T) {
	t.Parallel()
	declaration, declared := regexp.MustCompile(`(?m)^func (\w+)\(`), map[string]bool{}
	err := fs.WalkDir(repository, ".", func(path string, entry fs.DirEntry, err error) error {
		switch {
		case err != nil && os.IsPermission(err), err == nil && entry.IsDir() && path != "." && entry.Name()[0] == '.':
			return fs.SkipDir // such as the data of a store that was run here
		case strings.HasSuffix(path, "_test.go"):
			for _, found := range declaration.FindAllStringSubmatch(read(t, path), -1) {
				declared[found[1]] = true
			}
		}
		return err
	})
	named := regexp.MustCompile("`((?:Test|Fuzz|Example)\\w+)").FindAllStringSubmatch(read(t, "docs/conformance.md")+read(t, "docs/reliability.md"), -1)
	if err != nil || len(named) == 0 {
		t.Fatalf("got %d names of tests, and %v", len(named), err)
	}
	for _, found := range named {
		if !declared[found[1]] {
			t.Errorf("docs/conformance.md or docs/reliability.md names %s, and there is no such test", found[1])
		}
	}
}
