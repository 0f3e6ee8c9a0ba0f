package main

import (
	"context"
	"fmt"
	"time"
)

// A rate is a sample with the processor time that each operation cost the server.
type rate struct {
	sample
	work       string
	own, below time.Duration
}

// rates compares the work that many clients do at once.
func (b *bench) rates(ctx context.Context, s *store) error {
	var theirs []rate
	err := b.withDovecot(ctx, noIndex, func(peer server) (err error) {
		theirs, err = b.ratesOf(ctx, peer)
		return err
	})
	if err != nil {
		return err
	}
	ours, err := b.ratesOf(ctx, s)
	if err != nil {
		return err
	}
	b.table("Work", "mcstore", "p50 / p99, ms", "CPU: server + PostgreSQL, µs", "Dovecot", "p50 / p99, ms", "CPU, µs", "Ratio")
	for i, our := range ours {
		peer := []string{"", "", "", ""}
		if theirs != nil {
			their := theirs[i]
			peer = []string{perSecond(their.rate()), their.percentiles(), micros(their.own + their.below), times(our.rate() / their.rate())}
		}
		b.row(append([]string{our.work, perSecond(our.rate()), our.percentiles(), micros(our.own) + " + " + micros(our.below)}, peer...)...)
	}
	return nil
}

func (b *bench) ratesOf(ctx context.Context, s server) ([]rate, error) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	own, err := openAll(ctx, s, connections, func(worker int) string { return fmt.Sprint("own-", worker) })
	if err != nil {
		return nil, err
	}
	shared := make([]mailbox, connections) // opened in the warm-up: a server drops a connection that stays unused
	held := make([][]stored, connections)  // in each worker's own box
	var rates []rate
	for _, work := range []struct {
		name string
		op   operation
	}{
		{fmt.Sprintf("Deposit into %d boxes", connections), func(w, i int) error {
			message, err := own[w].deposit(i*connections + w)
			held[w] = append(held[w], message)
			return err
		}},
		{"Deposit into one box", func(w, i int) (err error) {
			if i == 0 {
				if shared[w], err = s.open(ctx, "shared"); err != nil {
					return err
				}
			}
			_, err = shared[w].deposit(i*connections + w)
			return err
		}},
		{"Retrieve a message's text", func(w, i int) error { return own[w].retrieveText(scattered(held[w], i)) }},
		{"Retrieve its attributes and text", func(w, i int) error { return own[w].retrieveWhole(scattered(held[w], i)) }},
		{"Set a flag", func(w, i int) error {
			if i == len(held[w]) {
				return errNoMoreWork
			}
			return own[w].markSeen(scattered(held[w], i))
		}},
	} {
		measured, err := b.rateOf(ctx, s, work.op)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", work.name, err)
		}
		measured.work = work.name
		rates = append(rates, measured)
	}
	return rates, nil
}

// rateOf begins with a warm-up, in which the server makes boxes and opens its connections.
func (b *bench) rateOf(ctx context.Context, s server, op operation) (rate, error) {
	done := make([]int, connections)
	next := func(worker, _ int) error {
		err := op(worker, done[worker])
		if err == nil {
			done[worker]++
		}
		return err
	}
	if _, err := measure(ctx, connections, b.duration/10, next); err != nil {
		return rate{}, err
	}
	ownBefore, belowBefore := s.cpu()
	measured, err := measure(ctx, connections, b.duration, next)
	if err != nil {
		return rate{}, err
	}
	own, below := s.cpu()
	n := time.Duration(len(measured.latencies))
	return rate{sample: measured, own: (own - ownBefore) / n, below: (below - belowBefore) / n}, nil
}
