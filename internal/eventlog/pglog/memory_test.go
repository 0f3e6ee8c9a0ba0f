package pglog

import (
	"errors"
	"testing"

	"mcstore.example/mcstore/internal/eventlog"
)

func TestTheQueueIsBounded(t *testing.T) {
	for size, want := range map[int]int{1: maxQueuedAppends, 1 << 20: maxQueuedBytes >> 20} {
		q, abandoned := newQueue(), make(chan struct{})
		r := &request{records: make([]eventlog.Record, 1), size: size, abandoned: abandoned}
		for range 2 { // abandoned appends give their room back
			for i := range want {
				if err := q.add(r); err != nil {
					t.Fatalf("append %d of %d bytes = %v; want room", i, size, err)
				}
			}
			if err := q.add(r); !errors.Is(err, eventlog.ErrUnavailable) {
				t.Fatalf("append %d of %d bytes = %v; want ErrUnavailable", want, size, err)
			}
			select {
			case <-abandoned:
			default:
				close(abandoned)
			}
			if group := q.nextGroup(); len(group) != 0 {
				t.Fatalf("a group has %d abandoned appends; want none", len(group))
			}
		}
	}
}

func TestTheTailIsBoundedAndHasNoGaps(t *testing.T) {
	for size, kept := range map[int]eventlog.Position{1: maxTailRecords, 1 << 20: maxTailBytes >> 20} {
		tail, event := newTail(), eventlog.Event{Data: make([]byte, size)}
		for p := range kept + 5 {
			tail.add([]eventlog.Record{{Event: event, Position: p + 1}})
		}
		if gone, held := tail.after(4), tail.after(5); gone != nil || len(held) == 0 || held[0].Position != 6 {
			t.Errorf("with records of %d bytes, %d follow 4 and %d follow 5; want the tail to start at 6", size, len(gone), len(held))
		}
		tail.add([]eventlog.Record{{Event: event, Position: kept + 7}})
		if got := tail.after(kept + 5); got != nil {
			t.Errorf("the tail offers position %d across a gap; want nothing", got[0].Position)
		}
	}
}
