package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// rebuild fills a store, weighs it, and derives its read models again.
func (b *bench) rebuild(ctx context.Context, s *store) error {
	userOf := func(worker int) string { return fmt.Sprint("rebuilt-", worker) }
	boxes, err := openAll(ctx, s, connections, userOf)
	if err != nil {
		return err
	}
	held, err := fill(ctx, boxes, 0, b.rebuildMessages)
	if err != nil {
		return err
	}
	if err := s.settle(ctx); err != nil {
		return err
	}
	if err := b.weigh(ctx, s); err != nil {
		return err
	}
	var events int
	if err := s.ask(ctx, `SELECT count(*) FROM audit.events`, &events); err != nil {
		return err
	}

	if err := s.stop(); err != nil {
		return err
	}
	start := time.Now()
	if output, err := s.command("rebuild").CombinedOutput(); err != nil {
		return fmt.Errorf("mcstore rebuild: %w:\n%s", err, output)
	}
	elapsed := time.Since(start)

	if err := s.start(ctx); err != nil {
		return err
	}
	if boxes, err = openAll(ctx, s, connections, userOf); err != nil {
		return err
	}
	// One message of each batch, in the box that fill gave the batch to.
	for batch := 0; batch*fillBatch < len(held); batch++ {
		box, message := boxes[batch%connections], held[batch*fillBatch]
		if err := errors.Join(box.retrieveWhole(message), box.find(message)); err != nil {
			return fmt.Errorf("after the rebuild: %w", err)
		}
	}
	b.say("`mcstore rebuild` took %.1f s for %s events, from its start to its exit: %s.",
		elapsed.Seconds(), count(events), perSecond(float64(events)/elapsed.Seconds()))
	return nil
}

// weigh reports the size of tables and indexes. The write-ahead log, which is recycled, is not in it.
func (b *bench) weigh(ctx context.Context, s *store) error {
	var schemas []string
	var sizes []int
	err := s.ask(ctx, `SELECT array_agg(name ORDER BY size DESC), array_agg(size ORDER BY size DESC) FROM (
		SELECT coalesce(schemaname::text, 'all') AS name,
			(sum(pg_total_relation_size(relid)) / (SELECT count(*) FROM mailbox.contents))::bigint AS size
		FROM pg_stat_user_tables GROUP BY ROLLUP (schemaname)) s WHERE size >= 10`, &schemas, &sizes)
	if err != nil {
		return err
	}
	b.table("Schema", "Bytes for each message")
	for i, schema := range schemas {
		b.row(schema, count(sizes[i]))
	}
	return nil
}
