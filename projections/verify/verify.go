// Package verify checks all that a store holds against its event log, and the log against itself
// and earlier checkpoints. It changes nothing and starts no projection, so it works
// beside running nodes and on a store too damaged for a node to start.
package verify

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/vault"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
	"mcstore.example/mcstore/projections/proof"
	"mcstore.example/mcstore/projections/search"
)

const (
	// maxFaults is how many faults a Report lists.
	maxFaults         = 50
	firstBatchTimeout = 3 * time.Second
)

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
	// Warnings are what a reader of the history should know, though nothing was altered or lost.
	Warnings []string

	Events, Streams int64
	InTree          int64 // events that the stored tree covers
	Sealed, Removed int64 // events whose content was checked, and whose content is gone on purpose
	Blobs           int64 // a blob that is shared may count more than once
	ReadModels      []ReadModel

	treeFault error
}

// ReadModel says whether one was compared with a replay.
type ReadModel struct {
	Name      string
	Unchecked string // why not; empty if it was
}

// Unchecked lists the read models that were not compared. Unless there are none, the store has not passed.
func (r Report) Unchecked() []ReadModel {
	return slices.DeleteFunc(slices.Clone(r.ReadModels), func(m ReadModel) bool { return m.Unchecked == "" })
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
		func() error { return awaitFirstBatches(ctx, s) },
		func() error { return checkLog(ctx, s, earlier, &report) },
		func() error { return checkEnds(ctx, s, &report) },
		func() error { return checkReadModels(ctx, s, &report) },
	} {
		if err := check(); err != nil {
			return report, err
		}
	}
	report.leadWithCause()
	return report, nil
}

// awaitFirstBatches gives the read models of a store that has only just had its first event a moment to take it.
func awaitFirstBatches(ctx context.Context, s Store) error {
	head, err := s.Log.Head(ctx)
	if err != nil || head == 0 {
		return err
	}
	giveUp := time.Now().Add(firstBatchTimeout)
	for _, p := range s.Projections {
		for ; time.Now().Before(giveUp); time.Sleep(firstBatchTimeout / 100) {
			if built, err := projections.Built(ctx, s.Pool, p.Name()); err != nil {
				return err
			} else if built {
				break
			}
		}
	}
	return nil
}

// leadWithCause keeps an innocent event from heading the faults: when one is missing,
// the tree is the first to notice, and can name only the event that took its place.
func (r *Report) leadWithCause() {
	if len(r.Faults) == 0 || !errors.Is(r.Faults[0], r.treeFault) {
		return
	}
	displaced, _ := errors.AsType[*journal.BadEvent](r.treeFault)
	for i, fault := range r.Faults[1:] {
		switch bad, ok := errors.AsType[*journal.BadEvent](fault); {
		case !ok:
		case displaced != nil && bad.Stream == displaced.Stream && bad.Revision == displaced.Revision:
			return // it is not innocent
		case bad.Missing:
			r.Faults = slices.Insert(slices.Delete(r.Faults, i+1, i+2), 0, fault)
			return
		}
	}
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
		excuse := "the log has faults"
		if logIsSound {
			var err error
			if excuse, err = checkReadModel(ctx, s, p, report); err != nil {
				return fmt.Errorf("replay the read model %s: %w", p.Name(), err)
			}
		}
		report.ReadModels = append(report.ReadModels, ReadModel{p.Name(), excuse})
	}
	return nil
}

// checkReadModel returns why it cannot judge, if it cannot.
func checkReadModel(ctx context.Context, s Store, p projections.Projection, report *Report) (string, error) {
	built, err := projections.Built(ctx, s.Pool, p.Name())
	switch {
	case err != nil:
		return "", err
	case !built:
		return checkUnbuilt(ctx, s, p.Name(), report)
	case p.Name() == proof.Name && report.InTree == 0:
		return "it was built during the check; verify again", nil
	case p.Name() == proof.Name: // checked along with the log
		return "", nil
	}
	if p.Name() == search.Name {
		return "", search.Check(ctx, s.Pool, report.add)
	}
	found, err := projections.Compare(ctx, s.Log, s.Pool, p, func(done, total eventlog.Position) { s.Progress(p.Name(), done, total) })
	if errors.Is(err, projections.ErrOtherHistory) {
		report.add(err)
		return "", nil
	}
	if err != nil || len(found.Differences) == 0 {
		return "", err
	}
	if behind, err := removalAfter(ctx, s.Log, found.Position); behind || err != nil {
		return "it has yet to drop content that can no longer be replayed; verify again once a node has run", err
	}
	for _, difference := range found.Differences {
		report.add(errors.New(difference))
	}
	return "", nil
}

// checkUnbuilt judges a read model whose checkpoint is at no event. Rows and checkpoint commit together.
func checkUnbuilt(ctx context.Context, s Store, name string, report *Report) (string, error) {
	hasRows, err := projections.HasRows(ctx, s.Pool, name)
	if err != nil {
		return "", err
	}
	switch built, err := projections.Built(ctx, s.Pool, name); {
	case built || err != nil:
		return "it was built during the check; verify again", err
	case hasRows:
		report.add(fmt.Errorf("the read model %s has rows, and its checkpoint was deleted or reset; `mcstore rebuild` derives it again", name))
		return "it has no checkpoint", nil
	case report.Events > 0:
		return "it is not built yet; start a node or run `mcstore rebuild --resume`, and verify again", nil
	}
	return "", nil
}

func removalAfter(ctx context.Context, log eventlog.Log, position eventlog.Position) (found bool, err error) {
	head, err := log.Head(ctx)
	if err != nil {
		return false, err
	}
	// Keys and blobs are destroyed only after this event.
	purged := func(r eventlog.Record) bool { return r.Type == domain.ContentPurged{}.Type() }
	err = eventlog.Scan(ctx, log, position, head, func(records []eventlog.Record) error {
		found = found || slices.ContainsFunc(records, purged)
		return nil
	})
	return found, err
}

// outage reports whether an error says nothing about what is stored.
func outage(ctx context.Context, err error) bool {
	return ctx.Err() != nil || errors.Is(err, blobs.ErrUnavailable) || errors.Is(err, eventlog.ErrUnavailable)
}
