package nmsapi

import (
	"net/http"
	"slices"
	"strconv"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/projections/mailbox"
)

type folderParams struct {
	FolderID string `path:"folderId" doc:"The id of a folder, or root."`
}

type listingParams struct {
	FolderID   string   `path:"folderId" doc:"The id of a folder, or root."`
	ListFilter string   `query:"listFilter" enum:"Subfolders,Objects,All" doc:"Which children to list. Without it, none."`
	MaxEntries uint32   `query:"maxEntries" doc:"The most children in the answer."`
	FromCursor string   `query:"fromCursor" doc:"The cursor of the previous page."`
	Path       string   `query:"path" enum:"Yes,No" doc:"Whether to give the folder's path."`
	AttrFilter []string `query:"attrFilter,explode" doc:"Adds MsgCount, UnreadMsgCount, SubtreeMsgCount, SubtreeUnreadMsgCount or SubtreeSize."`
}

// NMS §6.14
func (a *api) registerFolder(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "getFolder", Method: http.MethodGet, Path: "/folders/{folderId}", Access: rest.ByReaders,
		Summary: "Retrieve a folder, and list what is in it", Description: "Subfolders come before objects, each oldest first (TS 24.282 §21.2.18).",
	}, a.getFolder)
	rest.Handle(g, rest.Operation{
		ID: "deleteFolder", Method: http.MethodDelete, Path: "/folders/{folderId}", Access: rest.ByWriters,
		Summary: "Delete a folder and all below it", Description: "The root and the Inbox cannot be deleted (TS 24.282 §21.2.7).",
	}, a.deleteFolder)
}

func (a *api) loadFolder(c *rest.Call, folderID string) (mailbox.Folder, error) {
	ref, err := parseFolderID(folderID)
	if err != nil {
		return mailbox.Folder{}, err
	}
	return a.mailbox.Folder(c.Context(), c.Box, ref)
}

func (a *api) getFolder(c *rest.Call, p *listingParams) (nms.Folder, error) {
	folder, err := a.loadFolder(c, p.FolderID)
	if err != nil {
		return nms.Folder{}, err
	}
	view := folderView(a.boxURL(c), folder)
	if p.Path != "Yes" && (p.Path == "No" || !a.options.Compatible) {
		view.Path = nil
	}
	if err := a.addCounts(c, &view, folder, p.AttrFilter); err != nil {
		return nms.Folder{}, err
	}
	if p.ListFilter != "" || a.options.Compatible {
		listing := mailbox.Listing{
			Folders: p.ListFilter != "Objects",
			Objects: p.ListFilter != "Subfolders",
			Cursor:  p.FromCursor,
			Limit:   limit(p.MaxEntries, a.options.MaxPageEntries),
		}
		if err := a.addChildren(c, &view, folder, listing); err != nil {
			return nms.Folder{}, err
		}
	}
	return view, nil
}

func (a *api) deleteFolder(c *rest.Call, p *folderParams) (rest.NoContent, error) {
	ref, err := parseFolderID(p.FolderID)
	if err != nil {
		return rest.NoContent{}, err
	}
	return rest.NoContent{}, a.commands.DeleteFolder(c.Context(), target(c), ref)
}

func folderView(urls boxURL, f mailbox.Folder) nms.Folder {
	view := nms.Folder{
		Attributes:  attributesView(f.AllAttributes()),
		ResourceURL: urls.folder(f.ID),
		Path:        new(f.Path),
		Name:        new(f.Name.String()),
		LastModSeq:  f.ModSeq,
	}
	if f.Parent != 0 {
		view.ParentFolder = urls.folder(f.Parent)
	}
	return view
}

func folderReferences(urls boxURL, folders []mailbox.Folder) []nms.Reference {
	refs := make([]nms.Reference, len(folders))
	for i, folder := range folders {
		refs[i] = urls.folderReference(folder.ID, folder.Path)
	}
	return refs
}

// addCounts adds the attributes that appear only when attrFilter names them.
func (a *api) addCounts(c *rest.Call, view *nms.Folder, folder mailbox.Folder, attrFilter []string) (err error) {
	named := strings.FieldsFunc(strings.ToLower(strings.Join(attrFilter, ",")), func(r rune) bool { return r == ',' || r == ' ' })
	var subtree domain.Usage
	if slices.ContainsFunc(named, func(name string) bool { return strings.HasPrefix(name, "subtree") }) {
		if subtree, err = a.mailbox.SubtreeUsage(c.Context(), c.Box, folder.ID); err != nil {
			return err
		}
	}
	for _, count := range []struct {
		name  string
		value int64
	}{
		{"MsgCount", folder.Usage.Objects}, {"UnreadMsgCount", folder.Usage.Unread},
		{"SubtreeMsgCount", subtree.Objects}, {"SubtreeUnreadMsgCount", subtree.Unread}, {"SubtreeSize", subtree.Bytes},
	} {
		if slices.Contains(named, strings.ToLower(count.name)) {
			view.Attributes.Attributes = append(view.Attributes.Attributes, nms.Attribute{Name: count.name, Values: []string{strconv.FormatInt(count.value, 10)}})
		}
	}
	return nil
}

func (a *api) addChildren(c *rest.Call, view *nms.Folder, folder mailbox.Folder, listing mailbox.Listing) error {
	contents, err := a.mailbox.List(c.Context(), c.Box, folder.ID, listing)
	if err != nil {
		return err
	}
	urls := a.boxURL(c)
	view.Cursor = contents.Cursor
	if listing.Folders {
		view.SubFolders = &nms.FolderReferenceList{References: folderReferences(urls, contents.Folders)}
	}
	if listing.Objects {
		view.Objects = &nms.ObjectReferenceList{References: make([]nms.Reference, len(contents.Objects))}
		for i, id := range contents.Objects {
			view.Objects.References[i] = urls.objectReference(id, folder.Path+"/"+id.String())
		}
	}
	return nil
}
