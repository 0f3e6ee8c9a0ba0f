package eventlog

import (
	"context"
	"errors"
	"slices"
)

// Scan is Follow with an end: it returns nil once it has delivered the records up to a position
// that the log has reached.
func Scan(ctx context.Context, log Log, after, through Position, deliver func([]Record) error) error {
	if after >= through {
		return nil
	}
	arrived := errors.New("the scan is complete")
	err := log.Follow(ctx, after, func(batch []Record) error {
		last := batch[len(batch)-1].Position
		if beyond := slices.IndexFunc(batch, func(r Record) bool { return r.Position > through }); beyond >= 0 {
			batch = batch[:beyond]
		}
		if len(batch) > 0 {
			if err := deliver(batch); err != nil {
				return err
			}
		}
		if last >= through {
			return arrived
		}
		return nil
	})
	if errors.Is(err, arrived) {
		return nil
	}
	return err
}
