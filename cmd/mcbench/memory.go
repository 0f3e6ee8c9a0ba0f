package main

import (
	"context"
	"fmt"

	"mcstore.example/mcstore/internal/auth/tokens"
)

// A depositor is the connections of an MCData server, which deposits into any box.
type depositor []*nmsBox

func (s *store) depositor(ctx context.Context, workers int) (depositor, error) {
	d := make(depositor, workers)
	for worker := range d {
		var err error
		if d[worker], err = s.connect(ctx, tokens.Server, "server"); err != nil {
			return nil, err
		}
	}
	return d, nil
}

func (d depositor) deposit(worker int, user string, n int) (stored, error) {
	d[worker].box = boxPath(user)
	return d[worker].deposit(n)
}

// memory opens boxes with one deposit each, and then goes round them all again.
func (b *bench) memory(ctx context.Context, s *store) error {
	d, err := s.depositor(ctx, connections)
	if err != nil {
		return err
	}
	b.table("After a deposit into", "Deposits", "p50 / p99, ms", "Resident", "Peak")
	fifth := b.boxes / 5
	for _, round := range []struct {
		name       string
		first, end int
	}{
		{count(fifth) + " new boxes", 0, fifth},
		{count(b.boxes-fifth) + " more", fifth, b.boxes},
		{"all " + count(b.boxes) + " again", 0, b.boxes},
	} {
		measured, err := share(ctx, connections, round.end-round.first, func(worker, i int) error {
			_, err := d.deposit(worker, fmt.Sprint("active-", round.first+i), i)
			return err
		})
		if err != nil {
			return err
		}
		b.row(round.name, perSecond(measured.rate()), measured.percentiles(), s.memory("VmRSS"), s.memory("VmHWM"))
	}
	return nil
}
