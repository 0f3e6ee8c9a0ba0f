package tokens

import (
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"
	"time"
)

func TestDevTokensGiveOneRole(t *testing.T) {
	dev := must(OpenDevIssuer(t.TempDir()))
	v := trusting(t, newKey("k"), Config{Dev: dev, Issuer: "idms", Audience: "store", Admin: Rule{Scopes: []string{"ops"}}})
	for _, role := range []Role{User, Server, Auditor, Admin} {
		id, err := v.Verify(t.Context(), must(dev.Issue(role, "sip:a@x", time.Hour)))
		if err != nil || id.Name != "sip:a@x" || !slices.Equal(id.Roles, []Role{role}) || id.ContentServer {
			t.Errorf("a token for %s gives %+v, %v; want sip:a@x with that role alone", role, id, err)
		}
	}
	if id, err := v.Verify(t.Context(), must(dev.IssueContentServer("files", time.Hour))); err != nil || !id.ContentServer {
		t.Errorf("a content server's token gives %+v, %v; want a content server", id, err)
	}
	wantVerdict(t, v, "expired", must(dev.Issue(User, "sip:a@x", -time.Hour)), ErrInvalid)
	wantVerdict(t, v, "another directory's", must(must(OpenDevIssuer(t.TempDir())).Issue(Admin, "a", time.Hour)), ErrInvalid)
	for role, id := range map[Role]string{"root": "a", User: ""} {
		if _, err := dev.Issue(role, id, time.Hour); err == nil {
			t.Errorf("Issue(%q, %q) succeeded; want an error", role, id)
		}
	}
}

func TestRacersShareOneDevKey(t *testing.T) {
	dir := filepath.Join(t.TempDir(), "new")
	issued := make([]string, 8)
	var racers sync.WaitGroup
	for i := range issued {
		racers.Go(func() { issued[i] = must(must(OpenDevIssuer(dir)).Issue(Admin, "a", time.Hour)) })
	}
	racers.Wait()
	v := must(NewVerifier(t.Context(), Config{Dev: must(OpenDevIssuer(dir))}))
	for _, token := range issued {
		wantVerdict(t, v, "a racer's token", token, nil)
	}
	if files := must(os.ReadDir(dir)); len(files) != 1 || must(files[0].Info()).Mode().Perm() != 0o600 {
		t.Errorf("the directory holds %v; want one file with mode 0600", files)
	}
}
