package logtest

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
)

// SurvivesOutage checks an empty log through an outage between begin and end: a crowd of calls all
// return, and afterwards, with nothing reopened, no record is lost, doubled or kept from a follower.
func SurvivesOutage(t *testing.T, log eventlog.Log, begin, end func()) {
	const crowd = 8
	follower := Follow(t, log, 0)
	Write(t, log, "before", 0, 10)
	follower.Await(1)

	begin()
	events := Events(crowd, 10)
	var calling sync.WaitGroup
	expect := func(call string, want, got error) {
		if !errors.Is(got, want) {
			t.Errorf("%s in an outage = %v; want %v", call, got, want)
		}
	}
	for i := range crowd {
		calling.Go(func() {
			_, err := log.Append(t.Context(), fmt.Sprint("during", i), 0, events[i:i+1])
			expect("Append", eventlog.ErrUnavailable, err)
		})
		calling.Go(func() { _, err := log.Head(t.Context()); expect("Head", eventlog.ErrUnavailable, err) })
		calling.Go(func() { _, err := log.Last(t.Context(), "before"); expect("Last", eventlog.ErrUnavailable, err) })
	}
	impatient, cancel := context.WithTimeout(t.Context(), 20*time.Millisecond)
	defer cancel()
	if _, err := log.Read(impatient, "before", 0, 1); !errors.Is(err, eventlog.ErrUnavailable) {
		expect("Read with a deadline", context.DeadlineExceeded, err)
	}
	calling.Wait()
	end()

	for i := range crowd {
		if _, err := Append(t, log, fmt.Sprint("during", i), 0, events[i:i+1]); err != nil {
			t.Fatalf("Append after an outage = %v; want success", err)
		}
	}
	last := Write(t, log, "after", 0, 10)
	got := follower.Await(crowd + 2)
	Equal(t, got[crowd+1:], last)
	seen := map[string]bool{}
	for _, r := range got {
		seen[r.Stream] = true
	}
	if len(seen) != crowd+2 {
		t.Errorf("a follower saw the streams %v; want %d of them", seen, crowd+2)
	}
}
