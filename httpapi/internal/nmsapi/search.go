package nmsapi

import (
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/projections/mailbox"
)

type foundObjects struct {
	Objects  *nms.ObjectList          `status:"200" doc:"A page of objects,"`
	Vanished *nms.ObjectReferenceList `status:"200" doc:"or of references to those that have vanished."`
}

type foundFolders struct {
	Folders   *nms.FolderList          `status:"200" doc:"A page of folders,"`
	Hierarchy *nms.FolderReferenceList `status:"200" doc:"or of references to those in the hierarchy."`
}

// NMS §6.8
func (a *api) registerObjectSearch(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "searchObjects", Method: http.MethodPost, Path: "/objects/operations/search", Access: rest.ByReaders,
		Summary: "Search for objects",
		Description: "A page may be short, so go on until there is no cursor. " +
			"A search for VanishedObjects answers with references (TS 24.282 §21.2.2, §21.2.17).",
	}, a.searchObjects)
}

// NMS §6.16
func (a *api) registerFolderSearch(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "searchFolders", Method: http.MethodPost, Path: "/folders/operations/search", Access: rest.ByReaders,
		Summary: "Search for folders, or list the hierarchy",
		Description: "The attribute Root with the value Yes finds the root. With neither searchCriteria nor nonRecursiveScope, " +
			"the answer has a reference to every folder below the scope (TS 24.282 §21.2.11, §21.2.23).",
	}, a.searchFolders)
}

func (a *api) searchObjects(c *rest.Call, _ *rest.NoParams, selection nms.SelectionCriteria) (foundObjects, error) {
	q, err := a.queryOf(c, selection)
	if err != nil {
		return foundObjects{}, err
	}
	if q.Criteria.Has(domain.ByVanishing) {
		q.Limit = limit(selection.MaxEntries, a.options.MaxBulkItems)
		return a.listVanished(c, q)
	}
	page, err := a.searcher.Search(c.Context(), c.Box, q)
	if err != nil {
		return foundObjects{}, err
	}
	urls := a.boxURL(c)
	list := nms.ObjectList{Objects: make([]nms.Object, len(page.Objects)), Cursor: page.Cursor, CreationCursor: page.CreationCursor}
	for i, object := range page.Objects {
		if list.Objects[i] = a.objectView(urls, object); selection.InlineImdn {
			list.Objects[i].Imdns = imdnsView(urls, object)
		}
	}
	return foundObjects{Objects: &list}, nil
}

func (a *api) listVanished(c *rest.Call, q mailbox.Query) (foundObjects, error) {
	page, err := a.searcher.Vanished(c.Context(), c.Box, q)
	if err != nil {
		return foundObjects{}, err
	}
	list, urls := nms.ObjectReferenceList{Cursor: page.Cursor}, a.boxURL(c)
	for _, id := range page.Objects {
		list.References = append(list.References, nms.Reference{ResourceURL: urls.object(id)})
	}
	return foundObjects{Vanished: &list}, nil
}

func (a *api) searchFolders(c *rest.Call, _ *rest.NoParams, selection nms.SelectionCriteria) (foundFolders, error) {
	q, err := a.queryOf(c, selection)
	if err != nil {
		return foundFolders{}, err
	}
	hierarchy := len(q.Criteria.Criteria) == 0 && selection.NonRecursiveScope == nil
	if hierarchy {
		q.Limit = limit(selection.MaxEntries, a.options.MaxBulkItems)
	}
	page, err := a.searcher.SearchFolders(c.Context(), c.Box, q)
	if err != nil {
		return foundFolders{}, err
	}
	urls := a.boxURL(c)
	if hierarchy {
		return foundFolders{Hierarchy: &nms.FolderReferenceList{References: folderReferences(urls, page.Folders), Cursor: page.Cursor}}, nil
	}
	list := nms.FolderList{Cursor: page.Cursor}
	for _, folder := range page.Folders {
		view := folderView(urls, folder)
		if mailbox.SeeksRoot(q.Criteria) {
			if err := a.addChildren(c, &view, folder, mailbox.Listing{Folders: true, Objects: true, Limit: a.options.MaxPageEntries}); err != nil {
				return foundFolders{}, err
			}
		}
		list.Folders = append(list.Folders, view)
	}
	return foundFolders{Folders: &list}, nil
}

func (a *api) queryOf(c *rest.Call, s nms.SelectionCriteria) (mailbox.Query, error) {
	q := mailbox.Query{
		NonRecursive: s.NonRecursiveScope != nil && *s.NonRecursiveScope,
		Cursor:       strings.TrimSpace(s.FromCursor),
		Limit:        limit(s.MaxEntries, a.options.MaxPageEntries),
		Searcher:     c.Actor.ID,
	}
	var err error
	if q.Criteria, err = criteriaOf(s.SearchCriteria); err != nil {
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

func criteriaOf(wire *nms.SearchCriteria) (domain.Criteria, error) {
	if wire == nil {
		return domain.Criteria{}, nil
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
	keys := make([]domain.Sort, len(wire.Criteria))
	for i, criterion := range wire.Criteria {
		var err error
		if keys[i], err = domain.ParseSort(string(criterion.Type), criterion.Name, string(criterion.Order)); err != nil {
			return nil, err
		}
	}
	return keys, nil
}
