package app

import (
	"context"
	"sync/atomic"
	"time"

	"mcstore.example/mcstore/internal/app/demo"
	"mcstore.example/mcstore/projections/mailbox"
)

// SeedDemo stores the made-up incident, unless it is there already.
//
// In a store with no box, its events get the story's times, so that there is something to replay.
// They go through commands of their own: no request ever meets that clock. In a store that has
// any history, they get the times at which they are really stored.
func (a *App) SeedDemo(ctx context.Context) error {
	boxes, _, err := a.Mailbox.Accounts(ctx, mailbox.AccountQuery{Limit: 1})
	if err != nil {
		return err
	}
	var story atomic.Pointer[time.Time]
	service := a.Commands
	if len(boxes) == 0 {
		service = a.newCommands(func() time.Time { return *story.Load() }, nil)
		defer service.Close()
	}
	return demo.Seed(ctx, service, time.Now().Add(-demo.Length).Truncate(time.Minute), func(t time.Time) { story.Store(&t) })
}
