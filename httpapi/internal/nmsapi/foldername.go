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
	rest.Handle(g, rest.Operation{
		ID: "getFolderName", Method: http.MethodGet, Path: path, Access: rest.ByReaders,
		Summary: "Read a folder's name",
	}, a.getFolderName)
	rest.HandleWithBody(g, rest.Operation{
		ID: "renameFolder", Method: http.MethodPut, Path: path, Access: rest.ByWriters,
		Summary: "Rename a folder", Description: "The root and the Inbox cannot be renamed.", Refusals: nameTaken,
	}, a.renameFolder)
}

func (a *api) getFolderName(c *rest.Call, p *folderParams) (nms.Name, error) {
	folder, err := a.loadFolder(c, p.FolderID)
	if err != nil {
		return nms.Name{}, err
	}
	return nms.Name{Value: folder.Name.String()}, nil
}

func (a *api) renameFolder(c *rest.Call, p *folderParams, request nms.Name) (nms.Name, error) {
	ref, err := parseFolderID(p.FolderID)
	if err != nil {
		return nms.Name{}, err
	}
	name, err := domain.ParseFolderName(request.Value)
	if err != nil {
		return nms.Name{}, err
	}
	result, err := a.commands.RenameFolder(c.Context(), target(c), ref, name)
	if err != nil {
		return nms.Name{}, err
	}
	return nms.Name{Value: result.Name}, nil
}
