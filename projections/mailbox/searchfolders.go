package mailbox

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
)

// FolderPage is one page of a search for folders.
type FolderPage struct {
	Folders []Folder
	Cursor  string // empty on the last page; a page before it may be short, or even empty
}

// SearchFolders returns one page of the folders that a query selects (TS 24.282 §21.2.11).
//
// With criteria it looks at the scope and the folders below it, or with NonRecursive at the scope
// and its children. With none it lists only those below, which is the hierarchy of §21.2.23.
func (s *Searcher) SearchFolders(ctx context.Context, box domain.MCDataID, q Query) (FolderPage, error) {
	if q.Criteria.Has(domain.ByVanishing) {
		return FolderPage{}, domain.ErrInvalid.About("searchCriteria").Because("VanishedObjects does not apply to folders")
	}
	if len(q.Sort) == 0 {
		q.Sort = []domain.Sort{{Ascending: true}}
	}
	from, err := parseCursor(q.Cursor, fmt.Sprint("folders", q.Sort))
	if err != nil {
		return FolderPage{}, err
	}
	first, err := newLeaders(q.Sort, from, q.Limit)
	if err != nil {
		return FolderPage{}, err
	}
	budget, err := s.beginSearch(ctx, box, q)
	if err != nil {
		return FolderPage{}, err
	}
	defer budget.end()
	candidates, err := s.foldersInScope(ctx, box, q)
	if err != nil {
		return FolderPage{}, err
	}
	slices.SortFunc(candidates, func(a, b Folder) int { return cmp.Compare(a.ID, b.ID) })
	byID, passed := make(map[int64]Folder, len(candidates)), from.Scan.Through
	for _, f := range candidates {
		if byID[int64(f.ID)] = f; int64(f.ID) <= passed {
			continue
		}
		item := domain.Item{Searchable: domain.Searchable{Attributes: f.Described()}, Counts: f.counts(), Time: f.ID.Time(), Path: f.Path, Created: true}
		selected, decided := q.Criteria.MatchFolded(item, domain.NewFolded(item.Searchable), budget.goOn)
		if !decided {
			return FolderPage{Cursor: first.suspend(passed).String()}, ctx.Err()
		}
		if passed, budget.advanced = int64(f.ID), true; selected {
			first.offer(passed, slices.Concat(item.Attributes, item.Counts))
		}
	}
	var page FolderPage
	ids, next := first.page(first.limit)
	for _, id := range ids {
		if f, present := byID[id]; present {
			page.Folders = append(page.Folders, f)
		}
	}
	if next != nil {
		page.Cursor = next.String()
	}
	return page, nil
}

func (f Folder) counts() domain.Attributes {
	count := func(name string, n int64) domain.Attribute {
		return domain.Attribute{Name: name, Values: []string{strconv.FormatInt(n, 10)}}
	}
	return domain.Attributes{count("Size", f.Usage.Bytes), count("MsgCount", f.Usage.Objects), count("UnreadMsgCount", f.Usage.Unread)}
}

// SeeksRoot reports whether criteria are those of root discovery, whose answer must list what is in the root.
func SeeksRoot(criteria domain.Criteria) bool {
	conjunction := criteria.Operator != domain.Not && (criteria.Operator != domain.Or || len(criteria.Criteria) == 1)
	return conjunction && slices.ContainsFunc(criteria.Criteria, func(c domain.Criterion) bool {
		return c.Type == domain.ByAttribute && strings.EqualFold(c.Name, "Root") && c.Value == "Yes"
	})
}

// foldersInScope may read all of a subtree, which the limit on folders keeps small.
func (s *Searcher) foldersInScope(ctx context.Context, box domain.MCDataID, q Query) ([]Folder, error) {
	top, err := s.scopeFolder(ctx, box, q.Scope)
	if err != nil || SeeksRoot(q.Criteria) {
		return []Folder{top}, err
	}
	sql := subtreeOf + `SELECT ` + folderColumns + ` FROM f WHERE id <> $2`
	if q.NonRecursive {
		sql = `SELECT ` + folderColumns + ` FROM mailbox.folders f WHERE box = $1 AND parent = $2`
	}
	folders, err := postgres.Query(ctx, s.db, scanFolder, sql, projections.BoxKey(box), int64(top.ID))
	if len(q.Criteria.Criteria) > 0 {
		folders = append(folders, top)
	}
	return folders, err
}
