package main

import (
	"context"
	"fmt"
	"math/rand/v2"
	"time"

	"mcstore.example/mcstore/internal/auth/tokens"
)

const (
	// smallestSize leaves enough unseen messages for the measurements that mark some.
	smallestSize = 1000
	restarts     = 5
	growingUser  = "growing"
)

// growing is one box on its way through the sizes.
type growing struct {
	*bench
	store *store
	held  []stored
	seen  map[int]bool
	pick  *rand.Rand
}

// A timing is a named sample.
type timing struct {
	work string
	sample
}

// growth measures one client's wait for each kind of request, as one box grows.
func (b *bench) growth(ctx context.Context, s *store) error {
	g := &growing{bench: b, store: s, seen: map[int]bool{}, pick: rand.New(rand.NewPCG(1, 2))}
	headings := []string{"p50 / p99, ms"}
	var columns [][]timing
	for _, size := range b.sizes {
		if err := g.growTo(ctx, size); err != nil {
			return fmt.Errorf("fill the box to %d: %w", size, err)
		}
		column, err := g.timings(ctx)
		if err != nil {
			return fmt.Errorf("with %d objects: %w", size, err)
		}
		headings, columns = append(headings, count(size)), append(columns, column)
	}
	b.table(append(headings, "Last p50 to first")...)
	for i, first := range columns[0] {
		cells := []string{first.work}
		for _, column := range columns {
			cells = append(cells, column[i].percentiles())
		}
		last := columns[len(columns)-1][i]
		b.row(append(cells, times(last.percentile(50).Seconds()/first.percentile(50).Seconds()))...)
	}
	return nil
}

func (g *growing) growTo(ctx context.Context, size int) error {
	const fillers = 4
	boxes, err := openAll(ctx, g.store, fillers, func(int) string { return growingUser })
	if err != nil {
		return err
	}
	start := time.Now()
	more, err := fill(ctx, boxes, len(g.held), size)
	if err != nil {
		return err
	}
	g.held = append(g.held, more...)
	g.say("Filled to %s by bulkCreation at %s.", count(size), perSecond(float64(len(more))/time.Since(start).Seconds()))
	return g.store.settle(ctx)
}

func (g *growing) anyMessage() stored { return g.held[g.pick.IntN(len(g.held))] }

// unseen picks a message that the caller will mark seen.
func (g *growing) unseen(int) stored {
	for {
		if s := g.anyMessage(); !g.seen[s.n] {
			g.seen[s.n] = true
			return s
		}
	}
}

func (g *growing) deposit(box mailbox) error {
	s, err := box.deposit(len(g.held))
	g.held = append(g.held, s)
	return err
}

func (g *growing) timings(ctx context.Context) ([]timing, error) {
	box, err := g.store.connect(ctx, tokens.User, growingUser)
	if err != nil {
		return nil, err
	}
	inbox, err := box.inbox(g.held[0])
	if err != nil {
		return nil, err
	}
	repeated := func(do func(i int) error) func() (sample, error) {
		return func() (sample, error) { return g.alone(ctx, repeats, do) }
	}
	var timings []timing
	for _, work := range []struct {
		name    string
		measure func() (sample, error)
	}{
		{"Deposit", repeated(func(int) error { return g.deposit(box) })},
		{"Retrieve attributes and text", repeated(func(int) error { return box.retrieveWhole(g.anyMessage()) })},
		{"Set a flag", repeated(func(i int) error { return box.markSeen(g.unseen(i)) })},
		{"First folder page, with counts", repeated(func(int) error { return box.firstPage(inbox, len(g.held), len(g.held)-len(g.seen)) })},
		{"Find one word", repeated(func(int) error { return box.find(g.anyMessage()) })},
		{fmt.Sprintf("Catch up on %d changes", missedChanges), func() (sample, error) {
			measured, err := g.catchUps(ctx, box, g.unseen)
			if err != nil {
				return measured, err
			}
			return measured, box.unsubscribe()
		}},
		{"First deposit after a restart", func() (sample, error) { return g.firstCommands(ctx) }},
	} {
		measured, err := work.measure()
		if err != nil {
			return nil, fmt.Errorf("%s: %w", work.name, err)
		}
		timings = append(timings, timing{work.name, measured})
	}
	return timings, nil
}

// firstCommands restarts the node and its PostgreSQL a few times.
func (g *growing) firstCommands(ctx context.Context) (sample, error) {
	var latencies []time.Duration
	for range restarts {
		if err := g.store.stop(); err != nil {
			return sample{}, err
		}
		if err := g.store.start(ctx); err != nil {
			return sample{}, err
		}
		box, err := g.store.open(ctx, growingUser)
		if err != nil {
			return sample{}, err
		}
		start := time.Now()
		if err := g.deposit(box); err != nil {
			return sample{}, err
		}
		latencies = append(latencies, time.Since(start))
	}
	return newSample(latencies, 0)
}
