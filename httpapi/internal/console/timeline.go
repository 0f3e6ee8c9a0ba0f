package console

import (
	"cmp"
	"fmt"
	"maps"
	"slices"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections/audit"
)

func (con *console) registerTimeline() {
	con.get("consoleTimeline", "timeline", rest.ByAuditor, []string{"box", "type", "actor", "object", "from", "until"}, con.timeline)
}

type timelinePage struct {
	Types   []string
	Events  []event
	Cursor  string
	Trouble string
}

func (con *console) timeline(v *visit) error {
	f, err := con.boxFrame(v, "Timeline")
	if err != nil {
		return err
	}
	page := &timelinePage{Types: journal.Types()}
	return v.show("timeline", f, page, &page.Trouble, con.listEvents(v, page))
}

func (con *console) listEvents(v *visit, page *timelinePage) (err error) {
	q := audit.TimelineQuery{Actor: v.param("actor"), Types: strings.Fields(v.param("type")), Paging: v.paging()}
	q.Order = audit.NewestFirst
	if q.Period, err = v.period(); err != nil {
		return err
	}
	if id := v.param("object"); id != "" {
		if q.Object, err = domain.ParseObjectID(id); err != nil {
			return err
		}
	}
	timeline, err := con.Audit.Timeline(v.Context(), v.Box, q)
	if page.Cursor = timeline.Cursor; err != nil || len(timeline.Events) == 0 {
		return err
	}
	state, err := con.Audit.State(v.Context(), v.Box, audit.StateQuery{At: audit.AtRevision(timeline.Events[0].Revision), Paging: audit.Paging{Limit: 1}})
	paths := pathsOf(state.Folders)
	for _, e := range timeline.Events {
		page.Events = append(page.Events, describe(e, paths))
	}
	return err
}

type folderPaths map[domain.FolderID]string

func pathsOf(folders []audit.Folder) folderPaths {
	paths := folderPaths{}
	for _, f := range folders {
		paths[f.ID] = cmp.Or(f.Path, "/")
	}
	return paths
}

func (p folderPaths) of(id domain.FolderID) string { return cmp.Or(p[id], id.String()) }

// An event is an event of a box in plain words.
type event struct {
	audit.Event
	Title, Detail, Reason string
}

func (e event) JSON() string { return string(e.Data) }

// eventTitle speaks of messages where the events, as NMS does, speak of objects.
func eventTitle(eventType string) string {
	return words(strings.Replace(eventType, "Object", "Message", 1))
}

func describe(e audit.Event, paths folderPaths) event {
	d := event{Event: e, Title: eventTitle(e.Type), Detail: describeEffect(e.Effect, paths)}
	decoded, _ := journal.DecodeEvent(e.Type, e.Data) // one that does not decode still shows its stored data
	switch data := decoded.(type) {
	case domain.ObjectsFlagged:
		d.Detail += describeFlags(e.Effect)
	case domain.ReceiptsRecorded:
		var receipts []string
		for _, r := range e.Receipts {
			receipts = append(receipts, r.Type+": "+r.By)
		}
		d.Detail = strings.Join(receipts, ", ")
	case domain.AccessGranted:
		d.Detail, d.Reason = fmt.Sprintf("%s may %s", data.User, data.Access), data.Reason
		if !data.Expires.IsZero() {
			d.Detail += " until " + data.Expires.UTC().Format(timeLayout)
		}
	case domain.AccessRevoked:
		d.Detail, d.Reason = data.User.String(), data.Reason
	case domain.HoldPlaced:
		d.Detail, d.Reason = data.Name, data.Reason
	case domain.HoldReleased:
		d.Detail, d.Reason = data.Name, data.Reason
	case domain.RetentionSet:
		d.Detail, d.Reason = "Keep messages "+retentionName(data.Days), data.Reason
	case domain.BoxErased:
		d.Reason = data.Reason
	case domain.StorageChosen:
		d.Detail = fmt.Sprintf("Store no %s messages", data.Scope)
		if data.All {
			d.Detail = fmt.Sprintf("Store all %s messages", data.Scope)
		}
		if len(data.Except) > 0 {
			d.Detail += ", with " + count(int64(len(data.Except)), "exception")
		}
	}
	return d
}

func describeEffect(effect domain.Effect, paths folderPaths) string {
	if len(effect.Objects) == 0 {
		var names []string
		for _, change := range effect.Folders {
			names = append(names, paths.of(cmp.Or(change.After.ID, change.Before.ID)))
		}
		return strings.Join(names, ", ")
	}
	messages, first := count(int64(len(effect.Objects)), "message"), effect.Objects[0]
	for _, change := range effect.Objects {
		if change.After.Folder != first.After.Folder {
			return messages
		}
	}
	if first.After.Folder == first.Before.Folder || first.After.ID == 0 {
		return messages
	}
	return messages + " to " + paths.of(first.After.Folder)
}

// describeFlags lists the flags that an event set and cleared, on any of its messages.
func describeFlags(effect domain.Effect) string {
	changes := map[string]bool{}
	note := func(verb string, flags, unless domain.Flags) {
		for _, flag := range flags {
			if !unless.Has(flag) {
				changes[", "+flag.String()+" "+verb] = true
			}
		}
	}
	for _, change := range effect.Objects {
		note("set", change.After.Flags, change.Before.Flags)
		note("cleared", change.Before.Flags, change.After.Flags)
	}
	return strings.Join(slices.Sorted(maps.Keys(changes)), "")
}

// retentionName completes "Keep messages". Nil is the store's default.
func retentionName(days *domain.Retention) string {
	switch {
	case days == nil:
		return "as the store's default says"
	case *days == 0:
		return "for ever"
	}
	return "for " + count(int64(*days), "day")
}
