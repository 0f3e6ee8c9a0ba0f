package guard

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/storage/blobs"
	"mcstore.example/mcstore/internal/storage/keys"
)

// sharedTime is the latest time that a node has trusted.
type sharedTime struct {
	Time time.Time `json:"time"`
	// After is the confirmation that the node knew of. A later one overrules it.
	After uuid.UUID `json:"after"`
}

// Guard watches the clock of one node. It is safe for concurrent use. An error that may pass matches domain.ErrUnavailable.
type Guard struct {
	store blobs.Store
	ring  *keys.Ring

	syncing sync.Mutex // held around the blob store, so that readings of the clock never wait for it

	mu       sync.Mutex
	clock    clock
	latest   confirmation
	jump     *Pause // the first since that confirmation
	recorded bool   // jump is in the blob store
}

// Witnesses are times that do not come from the node's clock.
type Witnesses struct {
	LastEvent time.Time // stands in for the last trusted time in a store that has noted none; zero if there is no event
	Database  time.Time // its clock now
}

// Open compares the clock with the last time that the store saw.
func Open(ctx context.Context, store blobs.Store, ring *keys.Ring, clocks Clocks, seen Witnesses) (*Guard, error) {
	g := &Guard{store: store, ring: ring, clock: clock{Clocks: clocks}}
	latest, shared, err := g.read(ctx)
	if err != nil {
		return nil, err
	}
	g.latest = latest
	g.clock.set(cmp.Or(shared, latest.Time, seen.LastEvent, clocks.Now()))
	gap := maxDowntime
	if clocks.Now().Sub(seen.Database).Abs() > domain.ClockTolerance { // then downtime does not explain a gap
		gap = domain.ClockTolerance
	}
	g.observe(clocks.Now(), gap)
	return g, nil
}

// read gives a zero shared time if there is none since the latest confirmation.
func (g *Guard) read(ctx context.Context) (latest confirmation, shared time.Time, err error) {
	// A blob store that is not there would seem to have no pause.
	if err := g.ring.Reach(ctx); err != nil {
		return latest, shared, err
	}
	if latest, err = readJSON[confirmation](ctx, g.store, confirmationBlob); err != nil {
		return latest, shared, err
	}
	stored, err := readJSON[sharedTime](ctx, g.store, clockBlob)
	if stored.After == latest.ID {
		shared = stored.Time
	}
	return latest, shared, err
}

func (g *Guard) observe(now time.Time, ahead time.Duration) (behind, recorded bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	jump := g.clock.observe(now, ahead)
	if jump != 0 && g.jump == nil {
		g.jump = &Pause{Cause: ClockJumped, Detail: g.clock.describe(now)}
	}
	return jump < 0, g.recorded
}

// ClockBehind implements commands.Guard. It does I/O only at the first reading that is behind.
func (g *Guard) ClockBehind(ctx context.Context, now time.Time) (bool, error) {
	behind, recorded := g.observe(now, domain.ClockTolerance)
	if !behind || recorded {
		return behind, nil
	}
	if err := g.sync(ctx, false); err != nil {
		return false, err
	}
	behind, _ = g.observe(now, domain.ClockTolerance) // an admin may have confirmed this time
	return behind, nil
}

// Sync tells the other nodes the time, hears of theirs and of a confirmation, and pauses removals
// if the clock has jumped. Call it well within domain.ClockTolerance, and before stopping.
func (g *Guard) Sync(ctx context.Context) error { return g.sync(ctx, true) }

func (g *Guard) sync(ctx context.Context, shareTime bool) error {
	g.syncing.Lock()
	defer g.syncing.Unlock()
	latest, shared, err := g.read(ctx)
	if err != nil {
		return classify(err)
	}
	g.adopt(latest, shared)
	g.observe(g.clock.Now(), domain.ClockTolerance)

	g.mu.Lock()
	jump, recorded, trusted := g.jump, g.recorded, g.clock.expected()
	g.mu.Unlock()
	if jump != nil && !recorded {
		if err := raiseAfter(ctx, g.store, latest, *jump); err != nil {
			return classify(err)
		}
		slog.ErrorContext(ctx, "the clock has jumped, or no node ran for over a day; removals are paused until an admin resumes them", "detail", jump.Detail)
		g.mu.Lock()
		g.recorded = true
		g.mu.Unlock()
	}
	if !shareTime {
		return nil
	}
	return classify(putJSON(ctx, g.store, clockBlob, sharedTime{Time: trusted.UTC(), After: latest.ID}))
}

func (g *Guard) adopt(latest confirmation, shared time.Time) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if latest.ID != g.latest.ID {
		g.latest, g.jump, g.recorded = latest, nil, false
		g.clock.set(latest.Time)
	}
	if shared.Sub(g.clock.expected()) > domain.ClockTolerance {
		g.clock.set(shared)
	}
}

// State looks at the clock, and returns whether removals may go on.
func (g *Guard) State(ctx context.Context) (State, error) {
	if err := g.sync(ctx, false); err != nil {
		return State{}, err
	}
	state, err := Read(ctx, g.store)
	return state, classify(err)
}

// AllowRemovals implements commands.Guard.
func (g *Guard) AllowRemovals(ctx context.Context) (confirmed time.Time, err error) {
	state, err := g.State(ctx)
	return state.Confirmed, cmp.Or(err, state.Err())
}

// Now is the time that Resume would confirm.
func (g *Guard) Now() time.Time { return g.clock.Now().UTC() }

// Resume ends every pause, and makes this node's clock the trusted one.
func (g *Guard) Resume(ctx context.Context) error {
	if err := g.ring.Reach(ctx); err != nil {
		return classify(err)
	}
	if err := putJSON(ctx, g.store, confirmationBlob, confirmation{ID: uuid.New(), Time: g.Now()}); err != nil {
		return classify(err)
	}
	return g.Sync(ctx)
}

func classify(err error) error {
	if errors.Is(err, blobs.ErrUnavailable) {
		return fmt.Errorf("%w: %w", domain.ErrUnavailable, err)
	}
	return err
}
