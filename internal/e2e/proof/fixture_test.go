// Package proof_test shows that a store's history can be proved, that tampering with it is found,
// and that a backup keeps it.
package proof_test

import (
	"archive/zip"
	"bytes"
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/verify"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const ann, bob = "sip:ann@mc.example", "sip:bob@mc.example"

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// large is text that goes to the blob store.
func large(text string) string { return strings.Repeat(text+" ", 5000/len(text)) }

func quietly(string, eventlog.Position, eventlog.Position) {}

func deposit(s *storetest.Store, box, text string, attributes ...string) string {
	return s.As(tokens.Server, "mcdata-server").Deposit(box, text, attributes...)
}

func audit(s *storetest.Store, path string) storetest.Answer {
	return s.As(tokens.Auditor, "inspector").Do(http.MethodGet, "/audit/v1"+path, "")
}

func inBox(box, path string) string { return "/boxes/" + url.PathEscape(box) + path }

func auditJSON[T any](t testing.TB, s *storetest.Store, path string) (answer T) {
	t.Helper()
	check(t, json.Unmarshal(audit(s, path).Want(http.StatusOK).Body, &answer))
	return answer
}

func keyOf(t testing.TB, s *storetest.Store) merkle.Key {
	t.Helper()
	key, err := merkle.ParseKey(string(audit(s, "/key").Want(http.StatusOK).Body))
	check(t, err)
	return key
}

func checkpointOf(t testing.TB, s *storetest.Store) merkle.Checkpoint {
	t.Helper()
	checkpoint, err := keyOf(t, s).OpenCheckpoint(audit(s, "/checkpoint").Want(http.StatusOK).Body)
	check(t, err)
	return checkpoint
}

type chainCheck struct {
	Verified bool
	Events   uint64
	Fault    struct{ Revision uint64 }
}

// withStorage opens a store as a tool does, whether or not a node runs on it.
func withStorage(t testing.TB, config app.StorageConfig, use func(*app.Storage)) {
	t.Helper()
	storage, err := app.OpenStorage(context.Background(), config, app.OpenDamaged)
	check(t, err)
	defer func() { check(t, storage.Close()) }()
	use(storage)
}

func verdict(t testing.TB, config app.StorageConfig, earlier ...merkle.Checkpoint) (report verify.Report) {
	t.Helper()
	withStorage(t, config, func(storage *app.Storage) {
		var err error
		report, err = storage.Verify(t.Context(), earlier, quietly)
		check(t, err)
	})
	return report
}

// wantSound also demands that no read model was passed over.
func wantSound(t testing.TB, config app.StorageConfig, earlier ...merkle.Checkpoint) verify.Report {
	t.Helper()
	report := verdict(t, config, earlier...)
	if len(report.Faults) > 0 {
		t.Fatalf("got the faults %q, want none", report.Faults)
	}
	for _, model := range report.ReadModels {
		if model.Unchecked != "" {
			t.Fatalf("the read model %s was not checked: %s", model.Name, model.Unchecked)
		}
	}
	return report
}

// exported returns a bundle that verifies, with its members.
func exported(t testing.TB, s *storetest.Store, box, query string) (bundle.Summary, map[string]string) {
	t.Helper()
	data := audit(s, inBox(box, "/export"+query)).Want(http.StatusOK).Body
	summary, err := bundle.Verify(bytes.NewReader(data), int64(len(data)), keyOf(t, s))
	check(t, err)
	files, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	check(t, err)
	members := map[string]string{}
	for _, f := range files.File {
		file, err := f.Open()
		check(t, err)
		content, err := io.ReadAll(file)
		check(t, err)
		members[f.Name] = string(content)
	}
	return summary, members
}
