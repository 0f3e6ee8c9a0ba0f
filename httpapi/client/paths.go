package client

import (
	"context"

	"mcstore.example/mcstore/httpapi/nms"
)

// ObjectAt finds the object that has a path.
func (c *Client) ObjectAt(ctx context.Context, path string) (nms.Reference, error) {
	return ask[nms.Reference](ctx, c, get(c.box+"/objects/operations/pathToId?path="+escape(path)))
}

// FolderAt finds the folder that has a path. That of the root is "" or "/".
func (c *Client) FolderAt(ctx context.Context, path string) (nms.Reference, error) {
	target := c.box + "/folders/operations/pathToId"
	if path != "" && path != "/" {
		target += "?path=" + escape(path)
	}
	return ask[nms.Reference](ctx, c, get(target))
}

// ObjectsAt is [Client.ObjectAt] for several paths in one request.
func (c *Client) ObjectsAt(ctx context.Context, paths ...string) ([]Result, error) {
	return c.bulk(ctx, post(c.box+"/objects/operations/pathToId", nms.PathList{Paths: paths}))
}

// FoldersAt is [Client.FolderAt] for several paths in one request.
func (c *Client) FoldersAt(ctx context.Context, paths ...string) ([]Result, error) {
	return c.bulk(ctx, post(c.box+"/folders/operations/pathToId", nms.PathList{Paths: paths}))
}
