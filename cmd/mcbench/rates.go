package main

import (
	"context"
	"fmt"
	"slices"
	"sync/atomic"
	"time"
)

// turns is how many times each server has the machine in one measurement. Taking
// turns is fair on a machine whose speed drifts, as that of a virtual one does.
const turns = 5

// A contender is a server with a connection for each worker.
type contender struct {
	server
	own    []mailbox
	held   [][]stored // in each worker's own box
	shared []mailbox  // opened in the warm-up: a server drops a connection that stays unused
}

// A work is one operation of a worker on a contender.
type work struct {
	name string
	do   func(ctx context.Context, c *contender, worker, i int) error
}

var works = []work{
	{fmt.Sprintf("Deposit into %d boxes", connections), func(_ context.Context, c *contender, w, i int) error {
		message, err := c.own[w].deposit(i*connections + w)
		c.held[w] = append(c.held[w], message)
		return err
	}},
	{"Deposit into one box", func(ctx context.Context, c *contender, w, i int) (err error) {
		if i == 0 {
			if c.shared[w], err = c.open(ctx, "shared"); err != nil {
				return err
			}
		}
		_, err = c.shared[w].deposit(i*connections + w)
		return err
	}},
	{"Retrieve a message's text", func(_ context.Context, c *contender, w, i int) error {
		return c.own[w].retrieveText(scattered(c.held[w], i))
	}},
	{"Retrieve its attributes and text", func(_ context.Context, c *contender, w, i int) error {
		return c.own[w].retrieveWhole(scattered(c.held[w], i))
	}},
	{"Set a flag", func(_ context.Context, c *contender, w, i int) error {
		if i == len(c.held[w]) {
			return errNoMoreWork
		}
		return c.own[w].markSeen(scattered(c.held[w], i))
	}},
}

// rates compares the work that many clients do at once.
func (b *bench) rates(ctx context.Context, s *store) error {
	compared := false
	err := b.withDovecot(ctx, noIndex, func(peer server) error {
		compared = true
		return b.ratesOf(ctx, s, peer)
	})
	if err != nil || compared {
		return err
	}
	return b.ratesOf(ctx, s)
}

// ratesOf takes mcstore first, and then its peer if there is one.
func (b *bench) ratesOf(ctx context.Context, servers ...server) error {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	var contenders []*contender
	for _, s := range servers {
		own, err := openAll(ctx, s, connections, func(worker int) string { return fmt.Sprint("own-", worker) })
		if err != nil {
			return err
		}
		contenders = append(contenders, &contender{s, own, make([][]stored, connections), make([]mailbox, connections)})
	}
	b.table("Work", "mcstore", "p50 / p99, ms", "CPU: server + PostgreSQL, µs", "Dovecot", "p50 / p99, ms", "CPU, µs", "Ratio")
	for _, w := range works {
		rates, err := b.inTurns(ctx, w, contenders)
		if err != nil {
			return fmt.Errorf("%s: %w", w.name, err)
		}
		our, peer := rates[0], []string{"", "", "", ""}
		for _, their := range rates[1:] {
			peer = []string{perSecond(their.rate()), their.percentiles(), micros(their.each(their.own + their.below)), times(our.rate() / their.rate())}
		}
		b.row(append([]string{w.name, perSecond(our.rate()), our.percentiles(), micros(our.each(our.own)) + " + " + micros(our.each(our.below))}, peer...)...)
	}
	return nil
}

// A rate is what the turns of one contender add up to.
type rate struct {
	sample
	own, below time.Duration // of processor time
	done       [connections]int
	ranOut     atomic.Bool
}

func (r *rate) each(total time.Duration) time.Duration {
	return total / time.Duration(len(r.latencies))
}

// inTurns begins with a turn that does not count, in which a server makes boxes and opens its connections.
func (b *bench) inTurns(ctx context.Context, w work, contenders []*contender) ([]*rate, error) {
	rates := make([]*rate, len(contenders))
	for turn := range 1 + turns {
		for i, c := range contenders {
			if turn == 0 {
				rates[i] = &rate{}
			}
			r, length := rates[i], b.duration/turns
			if turn == 0 {
				length /= 2
			}
			if r.ranOut.Load() && len(r.latencies) > 0 {
				continue
			}
			if err := r.takeTurn(ctx, w, c, length, turn > 0); err != nil {
				return nil, err
			}
		}
	}
	return rates, nil
}

// takeTurn counts the processor time of what the server leaves for later, too.
func (r *rate) takeTurn(ctx context.Context, w work, c *contender, length time.Duration, counts bool) error {
	ownBefore, belowBefore := c.cpu()
	measured, err := measure(ctx, connections, length, func(worker, _ int) error {
		err := w.do(ctx, c, worker, r.done[worker])
		if err == nil {
			r.done[worker]++
		} else {
			r.ranOut.Store(true)
		}
		return err
	})
	if err == nil {
		err = c.settle(ctx)
	}
	if err != nil || !counts {
		return err
	}
	own, below := c.cpu()
	r.own, r.below = r.own+own-ownBefore, r.below+below-belowBefore
	r.sample, err = newSample(slices.Concat(r.latencies, measured.latencies), r.elapsed+measured.elapsed)
	return err
}
