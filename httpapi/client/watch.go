package client

import (
	"context"
	"errors"
	"fmt"
	"iter"

	"mcstore.example/mcstore/httpapi/nms"
)

var errLoopEnded = errors.New("the loop over Watch has ended")

// Watch yields the changes to the box after a restart token, or from now if that is "". The lists
// come in order and with no gap, whatever is lost or repeated on the way; to carry on later,
// keep the RestartToken of the last one handled. The first list comes as soon as the
// watch has begun, and holds no change. If the store cannot say what was missed, a list holds a resetBox.
//
// It reconnects as [Client.Sync] does, and yields an error only to end. [BySearch] is not possible.
func (c *Client) Watch(ctx context.Context, restartToken string, options *SyncOptions) iter.Seq2[nms.EventList, error] {
	return func(yield func(nms.EventList, error) bool) {
		o, err := options.withDefaults()
		if err == nil && o.Method == BySearch {
			err = fmt.Errorf("%w: a search gives no events to watch", ErrInvalid)
		}
		w := &watcher{yield: yield, resuming: restartToken != ""}
		if err == nil {
			w.follower = &follower{client: c, options: o, listener: w, position: position{Token: restartToken}}
			err = w.follower.run(ctx)
		}
		if !w.ended {
			yield(nms.EventList{}, err)
		}
	}
}

type watcher struct {
	follower               *follower
	yield                  func(nms.EventList, error) bool
	begun, resuming, ended bool
}

func (w *watcher) connected(ctx context.Context, continuous bool) error {
	list := nms.EventList{RestartToken: w.follower.Token}
	if !continuous && (w.begun || w.resuming) {
		list.Events = []nms.Event{{ResetBox: &nms.ResetBox{}}}
	} else if w.begun {
		return nil
	}
	w.begun = true
	return w.received(ctx, list)
}

func (w *watcher) received(_ context.Context, list nms.EventList) error {
	if w.ended = !w.yield(list, nil); w.ended {
		return errLoopEnded
	}
	return nil
}

func (*watcher) checked(context.Context) error { return nil }
