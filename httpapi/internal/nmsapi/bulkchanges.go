package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// NMS §6.11, §6.12
func (a *api) registerBulkChanges(g rest.Group) {
	const picking = "Pick them by reference or by criteria. With criteria, maxEntries bounds one round, and the cursor continues it."
	rest.HandleWithBody(g, rest.Operation{
		ID: "updateObjects", Method: http.MethodPost, Path: "/objects/operations/bulkUpdate", Access: rest.ByWriters,
		Summary: "Set or clear flags on several objects", Description: picking,
	}, a.updateObjects)

	// TS 24.282 §21.2.4 says POST but cites the clause for DELETE, and clients use both.
	byPost := rest.Operation{
		ID: "deleteObjects", Method: http.MethodPost, Path: "/objects/operations/bulkDelete", Access: rest.ByWriters,
		Summary: "Delete several objects", Description: picking,
	}
	rest.HandleWithBody(g, byPost, a.deleteObjects)
	byDelete := byPost
	byDelete.ID, byDelete.Method, byDelete.Summary = "deleteObjectsByDelete", http.MethodDelete, byPost.Summary+" (alias)"
	rest.HandleWithBody(g, byDelete, a.deleteObjects)
}

func (a *api) deleteObjects(c *rest.Call, _ *rest.NoParams, request nms.BulkDelete) (nms.BulkResponseList, error) {
	return a.onPicked(c, request.Objects, request.SelectionCriteria, a.deleting(c))
}

func (a *api) updateObjects(c *rest.Call, _ *rest.NoParams, request nms.BulkUpdate) (nms.BulkResponseList, error) {
	change, err := flagChangeOf(request)
	if err != nil {
		return nms.BulkResponseList{}, err
	}
	run := a.flagging(c, change)
	if request.Imdns != nil {
		run = a.thenRecording(c, run, receiptsOf(*request.Imdns))
	}
	return a.onPicked(c, request.Objects, request.SelectionCriteria, run)
}

func flagChangeOf(request nms.BulkUpdate) (domain.FlagChange, error) {
	switch {
	case request.Flags == nil && request.Imdns != nil:
		return domain.AddFlags(nil), nil
	case request.Flags == nil:
		return nil, rest.Invalid("flags", "they are required")
	case request.Operation == "":
		return nil, rest.Invalid("operation", "AddFlag or RemoveFlag is required")
	}
	flags, err := domain.ParseFlags(request.Flags.Flags)
	if request.Operation == nms.RemoveFlag {
		return domain.RemoveFlags(flags), err
	}
	return domain.AddFlags(flags), err
}

// thenRecording adds receipts to each object on which first succeeds.
func (a *api) thenRecording(c *rest.Call, first objectCommand, receipts []domain.Receipt) objectCommand {
	return func(ids []domain.ObjectID) ([]commands.ObjectResult, error) {
		results, err := first(ids)
		for i, result := range results {
			if result.Err != nil {
				continue
			}
			if results[i].Err = a.commands.RecordReceipts(c.Context(), target(c), result.ID, receipts); failsTheRequest(results[i].Err) {
				return nil, results[i].Err
			}
		}
		return results, err
	}
}

// onPicked runs a command on the objects that either references or a selection pick.
func (a *api) onPicked(c *rest.Call, refs *nms.ObjectReferenceList, selection *nms.SelectionCriteria, run objectCommand) (nms.BulkResponseList, error) {
	switch {
	case (refs == nil) == (selection == nil):
		return nms.BulkResponseList{}, rest.Invalid("objects", "give either it or selectionCriteria")
	case refs == nil:
		return a.onSelected(c, *selection, run)
	}
	if err := a.checkBulkSize("objects", len(refs.References)); err != nil {
		return nms.BulkResponseList{}, err
	}
	responses, err := a.onReferences(c, refs.References, run, about)
	if err != nil {
		return nms.BulkResponseList{}, err
	}
	return bulkList(responses), nil
}

func (a *api) onSelected(c *rest.Call, selection nms.SelectionCriteria, run objectCommand) (nms.BulkResponseList, error) {
	if selection.SearchCriteria != nil && len(selection.SearchCriteria.Criteria) == 0 {
		// More likely a misspelt list than a wish to change the whole box.
		return nms.BulkResponseList{}, rest.Invalid("searchCriteria", "it has no criterion; leave it out to select everything")
	}
	q, err := a.queryOf(c, selection)
	if err != nil {
		return nms.BulkResponseList{}, err
	}
	var ids []domain.ObjectID
	for most := limit(selection.MaxEntries, a.options.MaxBulkItems); len(ids) < most; {
		q.Limit = min(most-len(ids), a.options.MaxPageEntries)
		page, err := a.searcher.Search(c.Context(), c.Box, q)
		if err != nil {
			return nms.BulkResponseList{}, err
		}
		for _, object := range page.Objects {
			ids = append(ids, object.ID)
		}
		if q.Cursor = page.Cursor; q.Cursor == "" {
			break
		}
	}
	results, err := run(ids)
	if err != nil {
		return nms.BulkResponseList{}, err
	}
	responses, urls := make([]nms.Response, len(results)), a.boxURL(c)
	for i, result := range results {
		responses[i] = objectResponse(c, urls, http.StatusOK, result, about(urls.object(result.ID), result.Err))
	}
	list := bulkList(responses)
	list.Cursor = q.Cursor
	return list, nil
}
