package main

import (
	"context"
	"fmt"
)

// repeats is the most operations in a measurement of one client alone.
const repeats = 500

// lookups is how long one client waits for a search, and for a catch-up.
type lookups struct{ find, catchUp sample }

// search compares finding a word and catching up, in a box of the same messages.
func (b *bench) search(ctx context.Context, s *store) error {
	theirs := map[textIndex]lookups{}
	for _, index := range []textIndex{noIndex, xapian} {
		err := b.withDovecot(ctx, index, func(peer server) (err error) {
			theirs[index], err = b.lookupsOf(ctx, peer)
			return err
		})
		if err != nil {
			return err
		}
	}
	ours, err := b.lookupsOf(ctx, s)
	if err != nil {
		return err
	}
	b.table(fmt.Sprintf("Among %s messages", count(b.searchMessages)), "mcstore p50 / p99, ms", "Dovecot p50 / p99, ms", "Ratio of p50")
	compare := func(work string, our, their sample) {
		if their.latencies == nil {
			b.row(work, our.percentiles(), "", "")
			return
		}
		b.row(work, our.percentiles(), their.percentiles(), times(their.percentile(50).Seconds()/our.percentile(50).Seconds()))
	}
	compare("Find one word; Dovecot has no text index", ours.find, theirs[noIndex].find)
	compare("Find one word; Dovecot has fts-xapian", ours.find, theirs[xapian].find)
	compare(fmt.Sprintf("Catch up on %d changes; Dovecot has QRESYNC", missedChanges), ours.catchUp, theirs[noIndex].catchUp)
	return nil
}

func (b *bench) lookupsOf(ctx context.Context, s server) (l lookups, err error) {
	ctx, hangUp := context.WithCancel(ctx)
	defer hangUp()
	box, err := s.open(ctx, "searcher")
	if err != nil {
		return l, err
	}
	held, err := fill(ctx, []mailbox{box}, 0, b.searchMessages)
	if err != nil {
		return l, err
	}
	// The first search is not timed: it is when Dovecot builds its index.
	if err := box.find(held[0]); err != nil {
		return l, err
	}
	if l.find, err = b.alone(ctx, repeats, func(i int) error { return box.find(scattered(held, i+1)) }); err != nil {
		return l, err
	}
	l.catchUp, err = b.catchUps(ctx, box, func(i int) stored { return scattered(held, i) })
	return l, err
}

// catchUps changes the messages that unseen gives, and measures learning of that again and again.
func (b *bench) catchUps(ctx context.Context, box mailbox, unseen func(i int) stored) (sample, error) {
	changed := make([]stored, missedChanges)
	for i := range changed {
		changed[i] = unseen(i)
	}
	catchUp, err := box.fallBehind(changed)
	if err != nil {
		return sample{}, err
	}
	return b.alone(ctx, repeats, func(int) error { return catchUp() })
}
