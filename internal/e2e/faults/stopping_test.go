package faults_test

import (
	"errors"
	"io"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// beginDeposit sends the start of a document, and returns once a handler is reading it.
// finish sends the rest, and returns the status and the new object's id.
func beginDeposit(t *testing.T, base, token string, padding int) (finish func() (status int, id string)) {
	t.Helper()
	body, sender := io.Pipe()
	r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, base+storetest.Box("acr:auth")+"/objects", body)
	check(t, err)
	r.Header = http.Header{"Authorization": {"Bearer " + token}, "Content-Type": {"application/json"}, "Expect": {"100-continue"}}
	var status int
	var id string
	var running sync.WaitGroup
	running.Go(func() {
		defer body.Close()
		if answer, err := (&http.Transport{DisableKeepAlives: true, ExpectContinueTimeout: time.Hour}).RoundTrip(r); err == nil {
			status, id = answer.StatusCode, path.Base(answer.Header.Get("Location"))
			_ = answer.Body.Close()
		}
	})
	// If a write fails, the status says why.
	_, _ = io.WriteString(sender, `{"object":`+strings.Repeat(" ", padding))
	return func() (int, string) {
		_, _ = io.WriteString(sender, `{}}`)
		_ = sender.Close()
		running.Wait()
		return status, id
	}
}

func (s *site) testDrain(t *testing.T) {
	b, n := s.newBox(t, "drained"), s.nodes[0]
	finish := beginDeposit(t, n.process.URL, s.token(b.id), 0)
	n.address.Store(nil)
	var stopping sync.WaitGroup
	defer stopping.Wait()
	stopping.Go(n.process.Stop)
	storetest.Eventually(t, "the node has the signal", func() bool { return strings.Contains(n.process.Output(), "stopping once") })
	status, id := finish()
	if status != http.StatusCreated {
		t.Fatalf("a deposit under way at SIGTERM: got %d, want 201", status)
	}
	persist(t, func() error { _, err := b.at[1].Object(t.Context(), id); return err })
}

// testKilledBetweenSteps kills a node as the first step of deleting a large folder commits.
func (s *site) testKilledBetweenSteps(t *testing.T) {
	const objects, step = 250, 100
	b := s.newBox(t, "interrupted")
	folder := b.folders[0]
	persist(t, func() error {
		uploads := slices.Repeat([]client.Upload{{Object: nms.Object{ParentFolder: folder}}}, objects)
		results, err := b.at[0].DepositAll(t.Context(), uploads, &client.DepositOptions{IdempotencyKey: "all"})
		for _, result := range results {
			err = errors.Join(err, result.Err)
		}
		return err
	})

	held, release := s.double.HoldNextAppend()
	interrupted := make(chan error, 1)
	go func() { interrupted <- b.at[0].DeleteFolder(t.Context(), folder) }()
	<-held
	s.nodes[0].kill()
	release()
	if err := <-interrupted; !errors.Is(err, client.ErrUnavailable) {
		t.Errorf("the interrupted command: got %v, want no answer", err)
	}
	s.restart(s.nodes[0])
	storetest.Eventually(t, "the folder has lost just one step's objects", func() bool {
		page, err := b.at[1].SearchPage(t.Context(), nms.SelectionCriteria{SearchScope: &nms.Reference{ResourceURL: folder}, MaxEntries: objects})
		return err == nil && len(page.Objects) == objects-step
	})
	persist(t, func() error { return b.at[1].DeleteFolder(t.Context(), folder) })
	if page, err := b.at[0].SearchPage(t.Context(), nms.SelectionCriteria{}); err != nil || len(page.Objects) > 0 {
		t.Errorf("after a repeat: got %d objects and %v, want none", len(page.Objects), err)
	}
}
