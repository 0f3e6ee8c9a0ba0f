package console

import (
	"cmp"
	"context"
	"net/http"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

const maxIndent = 4

func (con *console) registerReplay() {
	con.get("consoleReplay", "replay", rest.ByAuditor, []string{"box", "at", "time", "conversation", "folder"}, con.replay, "cursor", "older")
}

// replayPage is a box at one moment, with one conversation or folder open.
type replayPage struct {
	At            audit.Instant
	Event         *event // the one that made it so; nil before the box was created
	Chart         chart
	Conversations []conversation
	Older         string // the cursor of further conversations
	Folders       []folder

	Conversation string // the open one, if no folder is
	Folder       domain.FolderID
	Heading      string
	Messages     []message // oldest first
	Cursor       string    // of earlier messages
	MoreReceipts bool      // than the page shows
}

func (p *replayPage) Previous() uint64 { return p.At.Revision - 1 }
func (p *replayPage) Next() uint64     { return p.At.Revision + 1 }

type conversation struct {
	audit.Conversation
	Title string
	Open  bool
}

type folder struct {
	audit.Folder
	Indent int
}

func (v *visit) moment() (audit.Moment, error) {
	t, err := fieldTime("time", v.param("time"))
	if err != nil {
		return audit.Moment{}, err
	}
	if !t.IsZero() { // pages show whole seconds, so a time that is copied from one includes its event
		return audit.AtTime(t.Truncate(time.Second).Add(time.Second - 1)), nil
	}
	return audit.ParseMoment("at", v.param("at"))
}

func (con *console) replay(v *visit) error {
	ctx := v.Context()
	if err := cmp.Or(v.atMostOne("at", "time"), v.atMostOne("conversation", "folder")); err != nil {
		return err
	}
	moment, err := v.moment()
	if err != nil {
		return err
	}
	state, err := con.Audit.State(ctx, v.Box, audit.StateQuery{At: moment, Counts: true, Paging: audit.Paging{Limit: 1}})
	if err != nil {
		return err
	}
	f, err := con.boxFrame(v, "Replay") // after the state, so that the slider reaches it
	if err != nil {
		return err
	}
	activity, err := con.Audit.Activity(ctx, v.Box, audit.Period{}, chartBuckets)
	if err != nil {
		return err
	}
	page := &replayPage{At: state.Instant, Chart: newChart(activity, state.Instant), Folders: folderTree(state.Folders), Conversation: v.param("conversation")}
	paths := pathsOf(state.Folders)
	if page.Event, err = con.eventAt(ctx, v.Box, state.Instant, paths); err != nil {
		return err
	}
	if id := v.param("folder"); id != "" {
		if page.Folder, err = domain.ParseFolderID(id); err != nil {
			return err
		}
	}
	if err := con.listConversations(v, page); err != nil {
		return err
	}
	if err := con.listMessages(v, page, paths); err != nil {
		return err
	}
	v.render(http.StatusOK, "replay", f, page)
	return nil
}

// eventAt finds an event among those of its time.
func (con *console) eventAt(ctx context.Context, box domain.MCDataID, at audit.Instant, paths folderPaths) (*event, error) {
	q := audit.TimelineQuery{Period: audit.Period{From: at.Time, Until: at.Time.Add(time.Microsecond)}}
	for at.Revision > 0 {
		timeline, err := con.Audit.Timeline(ctx, box, q)
		if i := slices.IndexFunc(timeline.Events, func(e audit.Event) bool { return e.Revision == at.Revision }); i >= 0 {
			return new(describe(timeline.Events[i], paths)), nil
		}
		if q.Cursor = timeline.Cursor; err != nil || q.Cursor == "" {
			return nil, err
		}
	}
	return nil, nil
}

// listConversations opens the latest one if nothing else is open, so that the replay follows the traffic.
func (con *console) listConversations(v *visit, page *replayPage) error {
	found, err := con.Audit.Conversations(v.Context(), v.Box, audit.AtRevision(page.At.Revision), audit.Paging{Cursor: v.param("older"), Limit: pageSize})
	if page.Folder == 0 && page.Conversation == "" && len(found.Conversations) > 0 {
		page.Conversation = found.Conversations[0].Name
	}
	for _, c := range found.Conversations {
		page.Conversations = append(page.Conversations, conversation{c, conversationTitle(c.Latest), strings.EqualFold(c.Name, page.Conversation)})
	}
	page.Older = found.Cursor
	return err
}

func (con *console) listMessages(v *visit, page *replayPage, paths folderPaths) error {
	at, paging := audit.AtRevision(page.At.Revision), v.paging()
	paging.Order = audit.NewestFirst
	var found audit.ObjectPage
	var err error
	switch _, exists := paths[page.Folder]; {
	case page.Conversation != "":
		page.Heading = "Conversation"
		if found, err = con.Audit.Thread(v.Context(), v.Box, page.Conversation, at, paging); len(found.Objects) > 0 {
			page.Heading = conversationTitle(found.Objects[0])
		}
	case page.Folder != 0 && !exists:
		page.Heading = "Folder"
	default:
		var state audit.State
		state, err = con.Audit.State(v.Context(), v.Box, audit.StateQuery{At: at, Folder: page.Folder, Paging: paging})
		found, page.Heading = audit.ObjectPage{Objects: state.Objects, Cursor: state.Cursor}, "All messages"
		if exists {
			page.Heading = paths.of(page.Folder)
		}
	}
	if err != nil {
		return err
	}
	for _, object := range slices.Backward(found.Objects) {
		page.Messages = append(page.Messages, message{Object: object, Path: paths.of(object.Folder), Touched: object.Revision == page.At.Revision})
	}
	page.Cursor = found.Cursor
	return con.addReceipts(v, page)
}

// addReceipts gives the messages of a thread the receipts that they had by then.
func (con *console) addReceipts(v *visit, page *replayPage) error {
	if page.Conversation == "" || len(page.Messages) == 0 {
		return nil
	}
	timeline, err := con.Audit.Timeline(v.Context(), v.Box, audit.TimelineQuery{
		Period: audit.Period{From: page.Messages[0].Stored, Until: page.At.Time.Add(time.Microsecond)},
		Types:  []string{domain.ReceiptsRecorded{}.Type()}, Conversation: page.Conversation, Paging: audit.Paging{Limit: audit.MaxLimit},
	})
	for _, e := range timeline.Events {
		for _, change := range e.Effect.Objects {
			i := slices.IndexFunc(page.Messages, func(m message) bool { return m.ID == change.After.ID })
			if i >= 0 && e.Revision <= page.At.Revision {
				page.Messages[i].Receipts = append(page.Messages[i].Receipts, e.Receipts...)
			}
		}
	}
	page.MoreReceipts = timeline.Cursor != ""
	return err
}

// folderTree puts each folder after its parent.
func folderTree(folders []audit.Folder) []folder {
	tree := make([]folder, len(folders))
	for i, f := range folders {
		tree[i] = folder{f, min(strings.Count(strings.TrimSuffix(f.Path, "/"), "/"), maxIndent)}
	}
	slices.SortStableFunc(tree, func(a, b folder) int { return slices.Compare(strings.Split(a.Path, "/"), strings.Split(b.Path, "/")) })
	return tree
}
