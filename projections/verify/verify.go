// Package verify checks all that a store holds against its event log, and the log against itself
// and earlier checkpoints. It changes nothing and starts no projection, so it works
// beside running nodes and on a store too damaged for a node to start.
package verify

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/blobs"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/journal"
	"mcstore.example/mcstore/internal/merkle"
	"mcstore.example/mcstore/internal/vault"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
)

// maxFaults is how many faults a Report lists.
const maxFaults = 50

// Store is what there is to check.
type Store struct {
	Pool        *pgxpool.Pool
	Log         eventlog.Log
	Journal     *journal.Journal
	Vault       *vault.Vault
	Projections []projections.Projection
	// Progress is told how far the check of the log, and then of each read model, has come.
	Progress func(stage string, done, total eventlog.Position)
}

// Report is the verdict on a store.
type Report struct {
	// Faults is empty if the store verifies. Those in the log come first, in its order.
	// One that lies with an event is a *journal.BadEvent.
	Faults   []error
	Unlisted int // further faults

	Events, Streams int64
	InTree          int64 // events that the stored tree covers
	Sealed, Removed int64 // events whose content was checked, and whose content is gone on purpose
	Blobs           int64 // a blob that is shared may count more than once
	ReadModels      []string
	Unchecked       []string // read models that are not built, or cannot be judged by a faulty log
}

func (r *Report) add(fault error) {
	if len(r.Faults) < maxFaults {
		r.Faults = append(r.Faults, fault)
	} else {
		r.Unlisted++
	}
}

// Run checks the store, and that its log starts with the history of each earlier checkpoint.
// An error means that there is no verdict, though the faults found until then stand.
func Run(ctx context.Context, s Store, earlier []merkle.Checkpoint) (Report, error) {
	var report Report
	for _, check := range []func() error{
		func() error { return checkLog(ctx, s, earlier, &report) },
		func() error { return checkEnds(ctx, s, &report) },
		func() error { return checkReadModels(ctx, s, &report) },
	} {
		if err := check(); err != nil {
			return report, err
		}
	}
	return report, nil
}

// checkEnds names the events that are gone from the end of a box, which no chain can show.
func checkEnds(ctx context.Context, s Store, report *Report) error {
	if built, err := projections.Built(ctx, s.Pool, mailbox.Name); !built {
		return err
	}
	return mailbox.EachRevision(ctx, s.Pool, func(id string, revision uint64) error {
		var box domain.MCDataID
		if box.UnmarshalText([]byte(id)) == nil { // if not, the replay finds the row
			last, err := s.Log.Last(ctx, journal.Stream(box))
			if err != nil {
				return err
			}
			if last.Revision < revision {
				report.add(&journal.BadEvent{
					Stream: journal.Stream(box), Revision: last.Revision + 1, Missing: true,
					Reason: fmt.Sprintf("it is missing from the log, though the read model has the box up to event %d", revision),
				})
			}
		}
		return nil
	})
}

func checkReadModels(ctx context.Context, s Store, report *Report) error {
	logIsSound := len(report.Faults) == 0
	for _, p := range s.Projections {
		if p.Name() == proof.Name { // checked along with the log
			continue
		}
		built, err := projections.Built(ctx, s.Pool, p.Name())
		if err != nil {
			return err
		}
		if !built || !logIsSound {
			report.Unchecked = append(report.Unchecked, p.Name())
			continue
		}
		differences, err := projections.Compare(ctx, s.Log, s.Pool, p, func(done, total eventlog.Position) { s.Progress(p.Name(), done, total) })
		switch {
		case errors.Is(err, projections.ErrOtherHistory):
			report.add(err)
		case err != nil:
			return fmt.Errorf("replay the read model %s: %w", p.Name(), err)
		}
		for _, difference := range differences {
			report.add(errors.New(difference))
		}
		report.ReadModels = append(report.ReadModels, p.Name())
	}
	return nil
}

// outage reports whether an error says nothing about what is stored.
func outage(ctx context.Context, err error) bool {
	return ctx.Err() != nil || errors.Is(err, blobs.ErrUnavailable) || errors.Is(err, eventlog.ErrUnavailable)
}
