package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// namingParams offer what TS 23.282 §7.13.3.11 asks for and NMS has no field for.
type namingParams struct {
	OnNameClash string `query:"onNameClash" enum:"Fail,Rename" default:"Fail" doc:"Extension: with Rename, a folder whose name is taken gets a free one like it, instead of a 409."`
}

// naming takes an empty name as none.
func (p *namingParams) naming(name string) (naming domain.Naming, err error) {
	naming.Adapt = p.OnNameClash == "Rename"
	if name != "" {
		naming.Name, err = domain.ParseFolderName(name)
	}
	return naming, err
}

// NMS §6.13
func (a *api) registerFolders(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "createFolder", Method: http.MethodPost, Path: "/folders", Access: rest.ByWriters,
		Summary:     "Create a folder",
		Description: "The parent must exist. With no parent, the folder goes under the root, unless the server is strict (TS 24.282 §21.2.8).",
		Refusals:    nameTaken,
	}, a.createFolder)
}

func (a *api) createFolder(c *rest.Call, p *namingParams, folder nms.Folder) (created, error) {
	parent, err := a.parentOf(c, folder.ParentFolder, folder.ParentFolderPath)
	switch {
	case err != nil:
		return created{}, err
	case a.options.Strict && folder.Attributes.Get("Name") != "":
		return created{}, rest.Invalid("attribute Name", "it is read-only; give the name as name")
	case a.options.Strict && parent.IsZero():
		return created{}, rest.Invalid("parentFolder", "it or parentFolderPath is required")
	case parent.IsZero():
		parent = domain.FolderByPath(nil)
	}
	if folder.Name == nil {
		folder.Name = new(folder.Attributes.Get("Name"))
	}
	naming, err := p.naming(*folder.Name)
	if err != nil {
		return created{}, err
	}
	result, err := a.commands.CreateFolder(c.Context(), target(c), parent, naming, attributesOf(folder.Attributes))
	if err != nil {
		return created{}, err
	}
	return createdAt(a.boxURL(c).folderReference(result.ID, result.Path)), nil
}
