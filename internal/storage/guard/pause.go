// Package guard keeps the store from removing anything by itself while its holds or its clock are in
// doubt: after a restore, and after the clock has jumped. A pause lasts until an admin ends it.
//
// Its state is in the blob store, where every node sees it and a rebuild leaves it alone.
package guard

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/storage/blobs"
)

const (
	confirmationBlob = "state/confirmed"
	clockBlob        = "state/clock"
	pausePrefix      = "state/paused/"
	maxStateBytes    = 4096
)

// Cause is why removals are paused.
type Cause string

// The causes.
const (
	Restored    Cause = "restore"
	ClockJumped Cause = "clock"
)

// Pause is one reason to remove nothing.
type Pause struct {
	Cause  Cause  `json:"cause"`
	Detail string `json:"detail"`
}

// A confirmation is an admin's word that the holds and the clock are right. A pause is named after
// the one that it follows, so writing the next ends them all in one step.
type confirmation struct {
	ID   uuid.UUID `json:"id"`
	Time time.Time `json:"time"`
}

func (c confirmation) pauses() string { return pausePrefix + c.ID.String() + "." }

// State is whether removals may go on.
type State struct {
	Pauses    []Pause
	Confirmed time.Time // when an admin last resumed removals; zero if none has
}

// Err is domain.ErrRemovalsPaused if there is a pause.
func (s State) Err() error {
	if len(s.Pauses) == 0 {
		return nil
	}
	details := make([]string, len(s.Pauses))
	for i, pause := range s.Pauses {
		details[i] = pause.Detail
	}
	return domain.ErrRemovalsPaused.Because("removals are paused until an admin runs `mcstore admin resume-removals`: %s", strings.Join(details, "; "))
}

// Read returns the state of a store.
func Read(ctx context.Context, store blobs.Store) (State, error) {
	latest, err := readJSON[confirmation](ctx, store, confirmationBlob)
	if err != nil {
		return State{}, err
	}
	state := State{Confirmed: latest.Time}
	for blob, err := range store.List(ctx, latest.pauses()) {
		if err != nil {
			return State{}, fmt.Errorf("look for a pause of removals: %w", err)
		}
		pause, err := readJSON[Pause](ctx, store, blob.Name)
		if err != nil {
			return State{}, err
		}
		state.Pauses = append(state.Pauses, pause)
	}
	slices.SortFunc(state.Pauses, func(a, b Pause) int { return strings.Compare(string(a.Cause), string(b.Cause)) })
	return state, nil
}

// Raise durably pauses removals. Of two pauses with one cause, the first stands.
func Raise(ctx context.Context, store blobs.Store, pause Pause) error {
	latest, err := readJSON[confirmation](ctx, store, confirmationBlob)
	if err != nil {
		return err
	}
	return raiseAfter(ctx, store, latest, pause)
}

func raiseAfter(ctx context.Context, store blobs.Store, latest confirmation, pause Pause) error {
	data, err := json.Marshal(pause)
	if err == nil {
		err = store.Create(ctx, latest.pauses()+string(pause.Cause), bytes.NewReader(data))
	}
	if err != nil && !errors.Is(err, blobs.ErrExists) {
		return fmt.Errorf("pause removals: %w", err)
	}
	return nil
}

// readJSON returns the zero value for a blob that does not exist.
func readJSON[T any](ctx context.Context, store blobs.Store, name string) (value T, err error) {
	data, err := blobs.ReadSmall(ctx, store, name, maxStateBytes)
	if err == nil {
		err = json.Unmarshal(data, &value)
	}
	if err != nil && !errors.Is(err, blobs.ErrNotFound) {
		return value, fmt.Errorf("read %s in the blob store: %w", name, err)
	}
	return value, nil
}

func putJSON[T any](ctx context.Context, store blobs.Store, name string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return blobs.PutState(ctx, store, name, data)
}
