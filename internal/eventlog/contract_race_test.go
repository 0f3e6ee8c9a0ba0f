package eventlog_test

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/testkit/logtest"
)

const writers = 16

// testRacingWriters has one winner for each revision, and the losers harm no bystander.
func testRacingWriters(t *testing.T, s store) {
	logs := []eventlog.Log{s.open(), s.open()}
	var want []eventlog.Record
	for round := range uint64(5) {
		var racing sync.WaitGroup
		winners := make(chan []eventlog.Record, writers)
		for w := range writers {
			racing.Go(func() { logtest.Write(t, logs[w%2], fmt.Sprint("bystander", w), round, 10) })
			racing.Go(func() {
				events := logtest.Events(2, 10)
				position, err := logtest.Append(t, logs[w%2], "contested", 2*round, events)
				if err == nil {
					winners <- logtest.Records("contested", 2*round, events, position)
				} else if !errors.Is(err, eventlog.ErrConflict) {
					t.Errorf("Append = %v; want success or ErrConflict", err)
				}
			})
		}
		racing.Wait()
		if len(winners) != 1 {
			t.Fatalf("round %d has %d winners; want 1", round, len(winners))
		}
		want = append(want, <-winners...)
	}
	logtest.Equal(t, readStream(t, logs[0], "contested"), want)
}

// testRacingRepeats sends repeats while the first attempt is still on its way.
func testRacingRepeats(t *testing.T, s store) {
	logs, events := []eventlog.Log{s.open(), s.open()}, logtest.Events(3, 10)
	positions := make([]eventlog.Position, writers)
	var racing sync.WaitGroup
	for w := range writers {
		racing.Go(func() {
			var err error
			if positions[w], err = logtest.Append(t, logs[w%2], "a", 0, events); err != nil {
				t.Errorf("Append = %v; want success", err)
			}
		})
	}
	racing.Wait()
	got := readStream(t, logs[0], "a")
	for _, position := range positions {
		logtest.Equal(t, got, logtest.Records("a", 0, events, position))
	}
}

// testNoFollowerSkips lets other writers try to overtake a slow commit. If one could, with a
// higher position, the followers would pass the slow one's place before it was filled.
func testNoFollowerSkips(t *testing.T, s store) {
	const each = 25
	logs := []eventlog.Log{s.open(), s.open()}
	followers := []*logtest.Follower{logtest.Follow(t, logs[0], 0), logtest.Follow(t, logs[1], 0), logtest.Follow(t, s.open(), 0)}
	written := make([][]eventlog.Record, writers+1)
	var writing sync.WaitGroup
	slow := func() { writing.Go(func() { written[writers] = logtest.Write(t, logs[0], "slow", 0, 100) }) }
	release := func() {}
	if s.holdCommit != nil {
		release = s.holdCommit(slow)
	} else {
		slow()
	}
	for w := range writers {
		writing.Go(func() {
			for revision := range uint64(each) {
				written[w] = append(written[w], logtest.Write(t, logs[w%2], fmt.Sprint("s", w), revision, 100)...)
			}
		})
	}
	time.Sleep(300 * time.Millisecond) // the chance to overtake; a correct log passes however long it is
	release()
	writing.Wait()
	want := slices.Concat(written...)
	slices.SortFunc(want, func(a, b eventlog.Record) int { return cmp.Compare(a.Position, b.Position) })
	for _, f := range followers {
		logtest.Equal(t, f.Await(len(want)), want)
	}
	wantHead(t, logs[1], want[len(want)-1].Position)
}
