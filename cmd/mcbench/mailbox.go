package main

import (
	"bufio"
	"context"
	"fmt"
	"net"
	"slices"
	"time"
)

const (
	// missedChanges is how far behind a device is when it catches up.
	missedChanges = 100
	// fillBatch is how many messages go in one request when a box is filled.
	fillBatch = 500
)

// A server is mcstore or its peer.
type server interface {
	// open connects to a user's box, and makes the box if need be.
	open(ctx context.Context, user string) (mailbox, error)
	cpu() (own, below time.Duration)
	// settle waits for the work that the server does after it has answered.
	settle(context.Context) error
}

// A mailbox is one connection to one box. Each method checks the answer that it gets.
type mailbox interface {
	deposit(n int) (stored, error)
	depositAll(first, count int) ([]stored, error)
	retrieveText(stored) error
	// retrieveWhole gets the attributes too.
	retrieveWhole(stored) error
	// markSeen is for a message that is not yet seen.
	markSeen(stored) error
	// find searches for the message's rare word.
	find(stored) error
	// fallBehind marks messages seen, and returns how a device that was away meanwhile learns of it.
	fallBehind([]stored) (catchUp func() error, err error)
}

// stored is message number n under the id that a server gave it.
type stored struct {
	n  int
	id string
}

// openAll makes one connection for each worker. They close with ctx.
func openAll(ctx context.Context, s server, workers int, userOf func(worker int) string) ([]mailbox, error) {
	boxes := make([]mailbox, workers)
	for worker := range boxes {
		var err error
		if boxes[worker], err = s.open(ctx, userOf(worker)); err != nil {
			return nil, err
		}
	}
	return boxes, nil
}

// fill deposits the messages from first up to end in bulk, through all the connections at once.
func fill(ctx context.Context, boxes []mailbox, first, end int) ([]stored, error) {
	if end <= first {
		return nil, nil
	}
	all := make([]stored, end-first)
	_, err := share(ctx, len(boxes), (len(all)+fillBatch-1)/fillBatch, func(worker, batch int) error {
		at := batch * fillBatch
		some, err := boxes[worker].depositAll(first+at, min(fillBatch, len(all)-at))
		copy(all[at:], some)
		return err
	})
	return all, err
}

// scattered is the i-th of a walk that jumps all over a list, and meets each item once before any again.
func scattered(list []stored, i int) stored {
	const prime = 2_147_483_647
	return list[int64(i)*prime%int64(len(list))]
}

// A wire is a connection with one request under way at a time. The clients share the cores with
// the servers, so both are written straight on it, and do equally little.
type wire struct {
	conn     net.Conn
	in       *bufio.Reader
	request  []byte
	response []byte // valid until the next request
}

func dial(ctx context.Context, address string) (wire, error) {
	conn, err := new(net.Dialer).DialContext(ctx, "tcp", address)
	if err != nil {
		return wire{}, err
	}
	context.AfterFunc(ctx, func() { _ = conn.Close() })
	return wire{conn: conn, in: bufio.NewReaderSize(conn, 64<<10)}, nil
}

func (w *wire) wrongAnswer(want string) error {
	return fmt.Errorf("wrong answer to %.80q: got %.600q, want %s", w.request, w.response, want)
}

// sameIDs reports whether ids are those of the messages, in any order.
func sameIDs(ids []string, messages []stored) bool {
	want := make([]string, len(messages))
	for i, s := range messages {
		want[i] = s.id
	}
	slices.Sort(want)
	return slices.Equal(slices.Sorted(slices.Values(ids)), want)
}
