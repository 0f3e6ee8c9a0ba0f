package client

import (
	"context"
	"net/http"

	"mcstore.example/mcstore/httpapi/nms"
)

// A Result is the outcome for one item of a bulk request. A call that returns
// no error has a result for each item, in order, and any of them may be a refusal.
type Result struct {
	nms.Reference
	Err error // nil, or an [*Error]
}

func resultsOf(list nms.BulkResponseList) []Result {
	results := make([]Result, len(list.Responses))
	for i, response := range list.Responses {
		switch {
		case response.Failure != nil:
			results[i].Err = &Error{Status: response.Code, Exception: response.Failure.Exception()}
		case response.Code >= http.StatusMultipleChoices:
			results[i].Err = &Error{Status: response.Code}
		case response.Success != nil:
			results[i].Reference = *response.Success
		}
	}
	return results
}

func (c *Client) bulk(ctx context.Context, request call) ([]Result, error) {
	list, err := ask[nms.BulkResponseList](ctx, c, request)
	if err != nil {
		return nil, err
	}
	return resultsOf(list), nil
}

// UpdateObjects sets or clears flags on the objects that references or a selection pick
// (TS 24.282 §21.2.3). A selection is followed to its end; an error comes with the results so far.
func (c *Client) UpdateObjects(ctx context.Context, update nms.BulkUpdate) ([]Result, error) {
	return c.onPicked(ctx, update.Objects, update.SelectionCriteria, func(refs *nms.ObjectReferenceList, s *nms.SelectionCriteria) call {
		update.Objects, update.SelectionCriteria = refs, s
		return post(c.box+"/objects/operations/bulkUpdate", update)
	})
}

// DeleteObjects deletes the objects that references or a selection pick (TS 24.282 §21.2.4).
// A selection is followed to its end; an error comes with the results so far.
func (c *Client) DeleteObjects(ctx context.Context, picked nms.BulkDelete) ([]Result, error) {
	return c.onPicked(ctx, picked.Objects, picked.SelectionCriteria, func(refs *nms.ObjectReferenceList, s *nms.SelectionCriteria) call {
		return postOnce(c.box+"/objects/operations/bulkDelete", nms.BulkDelete{Objects: refs, SelectionCriteria: s})
	})
}

func (c *Client) onPicked(ctx context.Context, refs *nms.ObjectReferenceList, s *nms.SelectionCriteria, request func(*nms.ObjectReferenceList, *nms.SelectionCriteria) call) ([]Result, error) {
	if refs != nil {
		refs = &nms.ObjectReferenceList{References: absolute(refs.References, c.objectURL)}
	}
	if s == nil {
		return c.bulk(ctx, request(refs, nil))
	}
	var results []Result
	for result, err := range paged(s.FromCursor, func(cursor string) ([]Result, string, error) {
		list, err := ask[nms.BulkResponseList](ctx, c, request(refs, new(c.from(cursor, *s))))
		return resultsOf(list), list.Cursor, err
	}) {
		if err != nil {
			return results, err
		}
		results = append(results, result)
	}
	return results, nil
}

// Copy copies folders, with all below them, and objects into a folder (TS 24.282 §21.2.6).
func (c *Client) Copy(ctx context.Context, sources nms.ReferenceList, folder string) ([]Result, error) {
	return c.bulk(ctx, postOnce(c.box+"/folders/operations/copyToFolder", c.transfer(sources, folder)))
}

// Move moves folders and objects into a folder. They keep their ids (TS 24.282 §21.2.10).
func (c *Client) Move(ctx context.Context, sources nms.ReferenceList, folder string) ([]Result, error) {
	return c.bulk(ctx, post(c.box+"/folders/operations/moveToFolder", c.transfer(sources, folder)))
}

func (c *Client) transfer(sources nms.ReferenceList, folder string) nms.TargetSourceRef {
	sources.Folders.References = absolute(sources.Folders.References, c.folderURL)
	sources.Objects.References = absolute(sources.Objects.References, c.objectURL)
	return nms.TargetSourceRef{TargetRef: nms.Reference{ResourceURL: c.folderURL(folder)}, SourceRefs: sources}
}

// absolute returns a copy of refs in which bare ids have become URLs.
func absolute(refs []nms.Reference, urlOf func(string) string) []nms.Reference {
	whole := make([]nms.Reference, len(refs))
	for i, ref := range refs {
		if whole[i] = ref; ref.ResourceURL != "" {
			whole[i].ResourceURL = urlOf(ref.ResourceURL)
		}
	}
	return whole
}
