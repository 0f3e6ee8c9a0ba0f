package channels

import (
	"context"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/notify"
)

const (
	// queueColumns are those of channels.queue that a table named taken needs.
	queueColumns = `seq, media_type, body, box, revision`
	// takenColumns gathers the rows of that table.
	takenColumns = `ARRAY(SELECT media_type FROM taken ORDER BY seq), ARRAY(SELECT body FROM taken ORDER BY seq),
		ARRAY(SELECT coalesce(box, '') FROM taken ORDER BY seq), ARRAY(SELECT coalesce(revision, 0) FROM taken ORDER BY seq)`
)

// taken is what has left a channel's queue. It reaches the device only through [Hub.screen].
type taken struct {
	owner      domain.MCDataID // of the channel
	mediaTypes []string
	bodies     [][]byte
	boxes      []string // empty for what another server posted
	revisions  []uint64

	notifications []Notification // set by screen
}

// scanAfter lists the targets for a row that ends with takenColumns.
func (t *taken) scanAfter(first ...any) []any {
	return append(first, &t.mediaTypes, &t.bodies, &t.boxes, &t.revisions)
}

// screen passes on all but what is about a box to which the owner's grant has ended, or about removed content.
// Queues are cleared of that too, but only some time after the fact, and the expiry of a grant is no event at all.
func (h *Hub) screen(ctx context.Context, all ...*taken) error {
	var boxes []domain.MCDataID
	places := map[string]int{}
	for _, t := range all {
		for _, name := range t.boxes {
			if _, met := places[name]; name != "" && !met {
				var box domain.MCDataID
				if err := box.UnmarshalText([]byte(name)); err != nil {
					return err
				}
				places[name], boxes = len(boxes), append(boxes, box)
			}
		}
	}
	var standings []notify.Standing
	if len(boxes) > 0 {
		var err error
		if standings, err = h.config.Boxes.Standings(ctx, boxes); err != nil {
			return err
		}
	}
	for _, t := range all {
		for i, name := range t.boxes {
			if name == "" || notify.MayReceive(t.owner, boxes[places[name]], standings[places[name]].Policy, t.revisions[i]) {
				t.notifications = append(t.notifications, Notification{MediaType: t.mediaTypes[i], Body: t.bodies[i]})
			}
		}
	}
	return nil
}
