package client

import (
	"cmp"
	"context"
	"errors"
	"iter"

	"mcstore.example/mcstore/httpapi/nms"
)

// defaultPageSize stands in for a maxEntries of zero, which NMS does not define.
const defaultPageSize = 500

var errCursorStuck = errors.New("the store gave the same cursor twice, so the list would never end")

// paged yields the items of page after page, starting from a cursor.
func paged[T any](first string, page func(cursor string) (items []T, next string, err error)) iter.Seq2[T, error] {
	return func(yield func(T, error) bool) {
		for cursor := first; ; {
			items, next, err := page(cursor)
			if err == nil && next != "" && next == cursor {
				err = errCursorStuck
			}
			if err != nil {
				yield(*new(T), err)
				return
			}
			for _, item := range items {
				if !yield(item, nil) {
					return
				}
			}
			if cursor = next; cursor == "" {
				return
			}
		}
	}
}

// from returns the request for the page of a selection that starts at a cursor.
func (c *Client) from(cursor string, s nms.SelectionCriteria) nms.SelectionCriteria {
	s.FromCursor, s.MaxEntries = cursor, cmp.Or(s.MaxEntries, defaultPageSize)
	if s.SearchScope != nil && s.SearchScope.ResourceURL != "" {
		s.SearchScope = &nms.Reference{ResourceURL: c.folderURL(s.SearchScope.ResourceURL)}
	}
	return s
}

// SearchPage returns one page of a search for objects, with its cursors (TS 24.282 §21.2.2).
func (c *Client) SearchPage(ctx context.Context, s nms.SelectionCriteria) (nms.ObjectList, error) {
	return ask[nms.ObjectList](ctx, c, post(c.box+"/objects/operations/search", c.from(s.FromCursor, s)))
}

// Search yields every object that a selection picks. Its MaxEntries is the size of a page.
func (c *Client) Search(ctx context.Context, s nms.SelectionCriteria) iter.Seq2[nms.Object, error] {
	return paged(s.FromCursor, func(cursor string) ([]nms.Object, string, error) {
		page, err := c.SearchPage(ctx, c.from(cursor, s))
		return page.Objects, page.Cursor, err
	})
}

// Vanished yields the objects that were deleted recently (TS 24.282 §21.2.17).
func (c *Client) Vanished(ctx context.Context) iter.Seq2[nms.Reference, error] {
	s := selecting(nms.SearchCriterion{Type: nms.SearchVanishedObjects})
	return paged("", func(cursor string) ([]nms.Reference, string, error) {
		page, err := ask[nms.ObjectReferenceList](ctx, c, post(c.box+"/objects/operations/search", c.from(cursor, s)))
		return page.References, page.Cursor, err
	})
}

// SearchFolders yields every folder that a selection picks (TS 24.282 §21.2.11).
// With no criteria, those are the folders below its scope.
func (c *Client) SearchFolders(ctx context.Context, s nms.SelectionCriteria) iter.Seq2[nms.Folder, error] {
	if s.NonRecursiveScope == nil {
		s.NonRecursiveScope = new(false) // without it, a search with no criteria is answered with references
	}
	return paged(s.FromCursor, func(cursor string) ([]nms.Folder, string, error) {
		page, err := ask[nms.FolderList](ctx, c, post(c.box+"/folders/operations/search", c.from(cursor, s)))
		return page.Folders, page.Cursor, err
	})
}

// Hierarchy lists the folders at any depth below a folder, or below the root if that is "" (TS 24.282 §21.2.23).
func (c *Client) Hierarchy(ctx context.Context, folder string) iter.Seq2[nms.Reference, error] {
	var s nms.SelectionCriteria
	if folder != "" {
		s.SearchScope = &nms.Reference{ResourceURL: folder}
	}
	return paged("", func(cursor string) ([]nms.Reference, string, error) {
		page, err := ask[nms.FolderReferenceList](ctx, c, post(c.box+"/folders/operations/search", c.from(cursor, s)))
		return page.References, page.Cursor, err
	})
}

func selecting(criterion nms.SearchCriterion) nms.SelectionCriteria {
	return nms.SelectionCriteria{SearchCriteria: &nms.SearchCriteria{Criteria: []nms.SearchCriterion{criterion}}}
}
