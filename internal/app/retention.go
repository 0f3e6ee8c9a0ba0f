package app

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"
	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/storage/collector"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/internal/storage/keys"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

const (
	// DefaultCollectInterval is the time between looks for payloads that a refused or broken deposit left.
	DefaultCollectInterval = time.Minute
	// destroyedKeysChannel tells every node of which box a key was destroyed.
	destroyedKeysChannel = "mcstore_destroyed_keys"
)

// RetentionConfig paces the work that removes content. A zero field takes its default.
// The default period is in domain.Limits.
type RetentionConfig struct {
	SweepInterval   time.Duration
	CollectInterval time.Duration
}

// startCollector comes before the commands, which pin their blobs with it.
func (a *App) startCollector(ctx context.Context) (err error) {
	s := a.Storage
	if a.collector, err = collector.Open(ctx, s.Pool, s.Vault, blobUses{a.Holdings, a.runner}); err != nil {
		return err
	}
	a.onClose(a.collector.Close)
	a.background(func(ctx context.Context) {
		a.collector.Run(ctx, cmp.Or(a.config.Retention.CollectInterval, DefaultCollectInterval), func(ctx context.Context) error {
			_, err := a.Guard.AllowRemovals(ctx)
			return err
		})
	})
	a.background(func(ctx context.Context) {
		postgres.Listen(ctx, s.Pool, destroyedKeysChannel, func(box string) {
			if box == "" {
				s.Keys.ForgetAll() // word of any box may have been missed
			} else {
				s.Keys.Forget(box)
			}
		})
	})
	return nil
}

func (a *App) startRetention(context.Context) error {
	a.background(func(ctx context.Context) {
		a.Commands.KeepRetention(ctx, cmp.Or(a.config.Retention.SweepInterval, commands.DefaultSweepInterval))
	})
	return nil
}

func (a *App) custody() commands.Custody {
	return commands.Custody{
		History: a.Storage.Journal, Holdings: holdings{a.Holdings, a.jobs},
		Shredder: shredder{a.preparer, a.Storage.Journal, a.Storage.Pool, a.Storage.Keys, a.collector, a.jobs, a.runner},
	}
}

// blobUses is the read model as the collector sees it.
type blobUses struct {
	*mailbox.Holdings
	runner *projections.Runner
}

func (u blobUses) CatchUp(ctx context.Context) error { return u.runner.Current(ctx, mailbox.Name) }

type shredder struct {
	preparer  *mailbox.Preparer
	journal   *journal.Journal
	pool      *pgxpool.Pool
	keys      *keys.Ring
	collector *collector.Collector
	jobs      *mailbox.Jobs
	runner    *projections.Runner
}

// Shred takes the blobs first: once the keys are gone, a rebuild could not learn their names.
func (s shredder) Shred(ctx context.Context, box domain.MCDataID, spent func(string) bool) error {
	err := s.jobs.EachReleasedBlob(ctx, box, func(name string) error {
		_, err := s.collector.Collect(ctx, name)
		return err
	})
	if err != nil {
		return blobFailure(err)
	}
	if err := s.preparer.Forget(ctx, box); err != nil {
		return err
	}
	// A key that is only mislaid would open the content again once it is put back.
	if err := s.journal.CheckNewestKey(ctx, box); err != nil {
		return err
	}
	destroyed, err := s.keys.DestroySpent(ctx, box.String(), spent)
	if destroyed > 0 {
		if _, unsent := s.pool.Exec(ctx, `SELECT pg_notify($1, $2)`, destroyedKeysChannel, box.String()); unsent != nil {
			err = errors.Join(err, fmt.Errorf("%w: tell other nodes of a destroyed key: %w", domain.ErrUnavailable, unsent))
		}
	}
	if err != nil {
		return blobFailure(err)
	}
	for _, model := range s.runner.Statuses() {
		if err := s.runner.Current(ctx, model.Name); err != nil {
			return err
		}
	}
	return nil
}

// CollectGarbage deletes every payload that no box uses and no deposit is storing, and reports each.
// Nodes may be serving. With dryRun it only reports.
func (s *Storage) CollectGarbage(ctx context.Context, dryRun bool, progress Progress, report func(vault.Info)) (err error) {
	state, err := guard.Read(ctx, s.Blobs)
	if err != nil {
		return err
	}
	if err := state.Err(); err != nil && !dryRun {
		return err
	}
	var running closers
	defer func() { err = errors.Join(err, running.Close()) }()
	runner, err := s.startProjections(ctx, &running, progress)
	if err != nil {
		return err
	}
	if err := s.checkKeysHaveBoxes(ctx, runner, state.Confirmed); err != nil {
		return err
	}
	reads, err := projections.NewPool(ctx, s.Pool, 1)
	if err != nil {
		return err
	}
	running.onClose(reads.Close)
	orphans, err := collector.Open(ctx, s.Pool, s.Vault, blobUses{mailbox.NewHoldings(reads), runner})
	if err != nil {
		return err
	}
	running.onClose(orphans.Close)
	return orphans.Scan(ctx, dryRun, report)
}

// checkKeysHaveBoxes notices a log that was started afresh on these blobs before they were bound to one.
func (s *Storage) checkKeysHaveBoxes(ctx context.Context, runner *projections.Runner, confirmed time.Time) error {
	var unknown int
	// A running node makes a new box's key just before the box.
	for range 3 {
		if err := runner.Current(ctx, mailbox.Name); err != nil {
			return err
		}
		var boxes []string
		err := mailbox.EachRevision(ctx, s.Pool, func(box string, _ uint64) error {
			boxes = append(boxes, box)
			return nil
		})
		if err != nil {
			return err
		}
		if unknown, err = s.Keys.CountUnknown(ctx, boxes, confirmed); unknown == 0 || err != nil {
			return err
		}
	}
	return fmt.Errorf("the blob store has %s of boxes that the event log does not know, so their files would look unused. "+
		"Check --postgres and --eventstore. If that history is lost for good, `mcstore admin resume-removals` says so", english.Plural(unknown, "key", ""))
}
