package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// NMS §6.15
func (a *api) registerFolderName(g rest.Group) {
	const path = "/folders/{folderId}/folderName"
	rest.Register(g, rest.Operation{
		ID: "getFolderName", Method: http.MethodGet, Path: path, Access: rest.ByReaders,
		Summary: "Read a folder's name", Responses: answers(nms.Name{}),
	}, a.getFolderName)
	rest.Register(g, rest.Operation{
		ID: "renameFolder", Method: http.MethodPut, Path: path, Access: rest.ByWriters,
		Summary: "Rename a folder", Description: "The root and the Inbox cannot be renamed.",
		Request: nms.Name{}, Responses: append(answers(nms.Name{}), nameTaken),
	}, a.renameFolder)
}

func (a *api) getFolderName(c *rest.Call, p *folderParams) error {
	folder, err := a.loadFolder(c, p.FolderID)
	if err != nil {
		return err
	}
	return c.Reply(http.StatusOK, nms.Name{Value: folder.Name.String()})
}

func (a *api) renameFolder(c *rest.Call, p *folderParams) error {
	var request nms.Name
	if err := c.Read(&request); err != nil {
		return err
	}
	ref, err := parseFolderID(p.FolderID)
	if err != nil {
		return err
	}
	name, err := domain.ParseFolderName(request.Value)
	if err != nil {
		return err
	}
	result, err := a.commands.RenameFolder(c.Context(), target(c), ref, name)
	if err != nil {
		return err
	}
	return c.Reply(http.StatusOK, nms.Name{Value: result.Name})
}
