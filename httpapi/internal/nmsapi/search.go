package nmsapi

import (
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/projections/mailbox"
)

const maxSortCriteria = 8

// NMS §6.8
func (a *api) registerObjectSearch(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "searchObjects", Method: http.MethodPost, Path: "/objects/operations/search", Access: rest.ByReaders,
		Summary: "Search for objects",
		Description: "A page may be short, so go on until there is no cursor. " +
			"A search for VanishedObjects answers with references (TS 24.282 §21.2.2, §21.2.17).",
		Request:   nms.SelectionCriteria{},
		Responses: append(answers(nms.ObjectList{}), answers(nms.ObjectReferenceList{})...),
	}, a.searchObjects)
}

// NMS §6.16
func (a *api) registerFolderSearch(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "searchFolders", Method: http.MethodPost, Path: "/folders/operations/search", Access: rest.ByReaders,
		Summary: "Search for folders, or list the hierarchy",
		Description: "The attribute Root with the value Yes finds the root. With neither searchCriteria nor nonRecursiveScope, " +
			"the answer has a reference to every folder below the scope (TS 24.282 §21.2.11, §21.2.23).",
		Request:   nms.SelectionCriteria{},
		Responses: append(answers(nms.FolderList{}), answers(nms.FolderReferenceList{})...),
	}, a.searchFolders)
}

func (a *api) readSearch(c *rest.Call) (selection nms.SelectionCriteria, q mailbox.Query, err error) {
	if err = c.Read(&selection); err == nil {
		q, err = a.queryOf(c, selection)
	}
	return selection, q, err
}

func (a *api) searchObjects(c *rest.Call, _ *rest.NoParams) error {
	selection, q, err := a.readSearch(c)
	if err != nil {
		return err
	}
	if q.Criteria.Has(domain.ByVanishing) {
		q.Limit = limit(selection.MaxEntries, a.options.MaxBulkItems)
		return a.listVanished(c, q)
	}
	page, err := a.mailbox.Search(c.Context(), c.Box, q)
	if err != nil {
		return err
	}
	urls := a.boxURL(c)
	list := nms.ObjectList{Objects: make([]nms.Object, len(page.Objects)), Cursor: page.Cursor, CreationCursor: page.CreationCursor}
	for i, object := range page.Objects {
		if list.Objects[i] = a.objectView(urls, object); selection.InlineImdn {
			list.Objects[i].Imdns = imdnsView(urls, object)
		}
	}
	return c.Reply(http.StatusOK, list)
}

func (a *api) listVanished(c *rest.Call, q mailbox.Query) error {
	page, err := a.mailbox.Vanished(c.Context(), c.Box, q)
	if err != nil {
		return err
	}
	list, urls := nms.ObjectReferenceList{Cursor: page.Cursor}, a.boxURL(c)
	for _, id := range page.Objects {
		list.References = append(list.References, nms.Reference{ResourceURL: urls.object(id)})
	}
	return c.Reply(http.StatusOK, list)
}

func (a *api) searchFolders(c *rest.Call, _ *rest.NoParams) error {
	selection, q, err := a.readSearch(c)
	if err != nil {
		return err
	}
	hierarchy := len(q.Criteria.Criteria) == 0 && selection.NonRecursiveScope == nil
	if hierarchy {
		q.Limit = limit(selection.MaxEntries, a.options.MaxBulkItems)
	}
	page, err := a.mailbox.SearchFolders(c.Context(), c.Box, q)
	if err != nil {
		return err
	}
	urls := a.boxURL(c)
	if hierarchy {
		return c.Reply(http.StatusOK, nms.FolderReferenceList{References: folderReferences(urls, page.Folders), Cursor: page.Cursor})
	}
	list := nms.FolderList{Cursor: page.Cursor}
	for _, folder := range page.Folders {
		view := folderView(urls, folder)
		if mailbox.SeeksRoot(q.Criteria) {
			if err := a.addChildren(c, &view, folder, mailbox.Listing{Folders: true, Objects: true, Limit: a.options.MaxPageEntries}); err != nil {
				return err
			}
		}
		list.Folders = append(list.Folders, view)
	}
	return c.Reply(http.StatusOK, list)
}

func (a *api) queryOf(c *rest.Call, s nms.SelectionCriteria) (mailbox.Query, error) {
	q := mailbox.Query{
		NonRecursive: s.NonRecursiveScope != nil && *s.NonRecursiveScope,
		Cursor:       strings.TrimSpace(s.FromCursor),
		Limit:        limit(s.MaxEntries, a.options.MaxPageEntries),
	}
	var err error
	if q.Criteria, err = a.criteriaOf(s.SearchCriteria); err != nil {
		return q, err
	}
	if s.SearchScope != nil {
		if q.Scope, err = a.folderOf(c, *s.SearchScope); err != nil {
			return q, asInput("searchScope", err)
		}
	}
	q.Sort, err = sortOf(s.SortCriteria)
	return q, err
}

func (a *api) criteriaOf(wire *nms.SearchCriteria) (domain.Criteria, error) {
	if wire == nil {
		return domain.Criteria{}, nil
	}
	if n := len(wire.Criteria); n > a.options.MaxCriteria {
		return domain.Criteria{}, domain.ErrTooLarge.About("searchCriteria").Because("%d criteria, and the limit is %d", n, a.options.MaxCriteria)
	}
	criteria := make([]domain.Criterion, len(wire.Criteria))
	for i, criterion := range wire.Criteria {
		var err error
		if criteria[i], err = domain.ParseCriterion(string(criterion.Type), criterion.Name, criterion.Value); err != nil {
			return domain.Criteria{}, err
		}
	}
	return domain.NewCriteria(string(wire.Operator), criteria)
}

func sortOf(wire *nms.SortCriteria) ([]domain.Sort, error) {
	if wire == nil {
		return nil, nil
	}
	if n := len(wire.Criteria); n > maxSortCriteria {
		return nil, domain.ErrTooLarge.About("sortCriteria").Because("%d criteria, and the limit is %d", n, maxSortCriteria)
	}
	keys := make([]domain.Sort, len(wire.Criteria))
	for i, criterion := range wire.Criteria {
		var err error
		if keys[i], err = domain.ParseSort(string(criterion.Type), criterion.Name, string(criterion.Order)); err != nil {
			return nil, err
		}
	}
	return keys, nil
}
