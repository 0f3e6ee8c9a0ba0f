package client

import (
	"context"
	"iter"
	"net/url"

	"mcstore.example/mcstore/httpapi/nms"
)

// CreateFolder creates a folder under a parent that exists (TS 24.282 §21.2.8).
func (c *Client) CreateFolder(ctx context.Context, folder nms.Folder) (nms.Reference, error) {
	if folder.ParentFolder != "" {
		folder.ParentFolder = c.folderURL(folder.ParentFolder)
	}
	var ref nms.Reference
	var whole nms.Folder // NMS §6.13 allows either answer
	err := c.send(ctx, postOnce(c.box+"/folders", folder), &ref, &whole)
	if whole.ResourceURL != "" {
		ref = nms.Reference{ResourceURL: whole.ResourceURL, Path: whole.Path}
	}
	return ref, err
}

// Folder retrieves a folder with its path. Counts such as MsgCount,
// UnreadMsgCount and SubtreeSize are among its attributes only if they are named.
func (c *Client) Folder(ctx context.Context, folder string, counts ...string) (nms.Folder, error) {
	query := url.Values{"path": {"Yes"}, "attrFilter": counts}
	return ask[nms.Folder](ctx, c, get(c.folderURL(folder)+"?"+query.Encode()))
}

// Subfolders lists the folders directly in a folder (TS 24.282 §21.2.18).
func (c *Client) Subfolders(ctx context.Context, folder string) iter.Seq2[nms.Reference, error] {
	return c.children(ctx, folder, "Subfolders")
}

// ObjectsIn lists the objects directly in a folder (TS 24.282 §21.2.18).
func (c *Client) ObjectsIn(ctx context.Context, folder string) iter.Seq2[nms.Reference, error] {
	return c.children(ctx, folder, "Objects")
}

func (c *Client) children(ctx context.Context, folder, listFilter string) iter.Seq2[nms.Reference, error] {
	return paged("", func(cursor string) (refs []nms.Reference, next string, err error) {
		query := url.Values{"listFilter": {listFilter}}
		if cursor != "" {
			query.Set("fromCursor", cursor)
		}
		page, err := ask[nms.Folder](ctx, c, get(c.folderURL(folder)+"?"+query.Encode()))
		if page.SubFolders != nil {
			refs = page.SubFolders.References
		}
		if page.Objects != nil {
			refs = append(refs, page.Objects.References...)
		}
		return refs, page.Cursor, err
	})
}

// FolderName returns the name of a folder.
func (c *Client) FolderName(ctx context.Context, folder string) (string, error) {
	name, err := ask[nms.Name](ctx, c, get(c.folderURL(folder)+"/folderName"))
	return name.Value, err
}

// RenameFolder renames a folder. The error is [ErrConflict] if a sibling has that name.
func (c *Client) RenameFolder(ctx context.Context, folder, name string) error {
	return c.send(ctx, put(c.folderURL(folder)+"/folderName", nms.Name{Value: name}))
}

// DeleteFolder deletes a folder and all below it (TS 24.282 §21.2.7).
func (c *Client) DeleteFolder(ctx context.Context, folder string) error {
	return c.remove(ctx, c.folderURL(folder))
}
