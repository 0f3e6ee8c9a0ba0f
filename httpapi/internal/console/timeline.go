package console

import (
	"cmp"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections/audit"
)

func (con *console) registerTimeline() {
	con.get("consoleTimeline", "timeline", rest.ByAuditor, []string{"box", "type", "actor", "object", "from", "until"}, con.timeline, "cursor")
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
