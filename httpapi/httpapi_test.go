package httpapi_test

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/auth/tokens"
)

// withoutStore has nothing behind it, which is enough for what never gets past the gate.
func withoutStore(t *testing.T, ready error) (http.Handler, *tokens.DevIssuer) {
	t.Helper()
	issuer, err := tokens.OpenDevIssuer(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	verifier, err := tokens.NewVerifier(t.Context(), tokens.Config{Dev: issuer})
	if err != nil {
		t.Fatal(err)
	}
	handler, err := httpapi.New(httpapi.Config{
		Tokens: verifier,
		Ready:  func(context.Context) error { return ready },
		Logger: slog.New(slog.DiscardHandler),
	})
	if err != nil {
		t.Fatal(err)
	}
	return handler, issuer
}

func send(handler http.Handler, method, target, token string) *httptest.ResponseRecorder {
	w, r := httptest.NewRecorder(), httptest.NewRequest(method, target, nil)
	if token != "" {
		r.Header.Set("Authorization", "Bearer "+token)
	}
	handler.ServeHTTP(w, r)
	return w
}

func TestNoRouteIsLeftOpen(t *testing.T) {
	handler, issuer := withoutStore(t, nil)
	var spec struct {
		Paths map[string]map[string]struct{ OperationID string }
	}
	if err := json.Unmarshal(send(handler, http.MethodGet, "/openapi.json", "").Body.Bytes(), &spec); err != nil || len(spec.Paths) < 20 {
		t.Fatalf("got %d paths, %v; want the whole API", len(spec.Paths), err)
	}
	credentials := map[tokens.Role]string{"nobody": ""}
	for _, role := range []tokens.Role{tokens.Server, tokens.Auditor, tokens.Admin} {
		token, err := issuer.Issue(role, "sip:ann@mc.example", time.Hour) // named like the owner, which must not help
		if err != nil {
			t.Fatal(err)
		}
		credentials[role] = token
	}
	public, deposits := []string{"/healthz", "/readyz", "/docs", "/openapi.json"}, []string{"createObject", "createObjects"}
	variable := regexp.MustCompile(`\{\w+\}`)
	for path, operations := range spec.Paths {
		for method, op := range operations {
			for role, token := range credentials {
				inNMS := strings.HasPrefix(path, "/nms/") && (role != tokens.Server || !slices.Contains(deposits, op.OperationID))
				if slices.Contains(public, path) || (token != "" && !inNMS) {
					continue
				}
				if w := send(handler, strings.ToUpper(method), variable.ReplaceAllString(path, "sip%3Aann%40mc.example"), token); w.Code != http.StatusForbidden {
					t.Errorf("%s %s as %s: got %d %s; want 403", method, path, role, w.Code, w.Body)
				}
			}
		}
	}
}

func TestAllowListsTheMethodsInTheOrderOfNMS(t *testing.T) {
	handler, _ := withoutStore(t, nil)
	for path, want := range map[string]string{
		"/objects": "POST", "/objects/o1": "GET, DELETE", "/objects/o1/flags": "GET, PUT", "/objects/o1/flags/%5CSeen": "GET, PUT, DELETE",
		"/objects/operations/pathToId": "GET, POST", "/objects/operations/bulkDelete": "POST, DELETE", "/folders/f1/folderName": "GET, PUT",
	} {
		w := send(handler, http.MethodPatch, "/nms/v1/mcdata/acr%3Aauth"+path, "")
		if got := w.Header().Get("Allow"); w.Code != http.StatusMethodNotAllowed || got != want {
			t.Errorf("%s: got %d with Allow %q; want 405 with %q", path, w.Code, got, want)
		}
	}
}

func TestHealthAndReadiness(t *testing.T) {
	handler, _ := withoutStore(t, errors.New("db.internal is down"))
	if w := send(handler, http.MethodGet, "/healthz", ""); w.Code != http.StatusOK {
		t.Errorf("/healthz: got %d; want 200", w.Code)
	}
	if w := send(handler, http.MethodGet, "/readyz", ""); w.Code != http.StatusServiceUnavailable || strings.Contains(w.Body.String(), "db.internal") {
		t.Errorf("/readyz: got %d %s; want 503 without the cause", w.Code, w.Body)
	}
}

func TestTheReferenceLinksOnlyToItself(t *testing.T) {
	handler, _ := withoutStore(t, nil)
	page := send(handler, http.MethodGet, "/docs", "").Body.String()
	links := regexp.MustCompile(`(?:href|src)="([^"]*)"`).FindAllStringSubmatch(page, -1)
	if len(links) < 50 {
		t.Errorf("got %d links; want one for each operation and type", len(links))
	}
	for _, link := range links {
		if id, ok := strings.CutPrefix(link[1], "#"); !ok || !strings.Contains(page, `id="`+id+`"`) {
			t.Errorf("the link %q leads to nothing on the page", link[1])
		}
	}
}

func TestWrongSettingsAreRefused(t *testing.T) {
	for _, config := range []httpapi.Config{
		{PublicURL: "store.example"},
		{Limits: httpapi.Limits{RequestRate: -1}},
		{NMS: httpapi.NMSOptions{StoreName: "a/b"}},
		{NMS: httpapi.NMSOptions{MaxPageEntries: -1}},
	} {
		if _, err := httpapi.New(config); err == nil {
			t.Errorf("New(%+v) succeeded; want an error", config)
		}
	}
}
