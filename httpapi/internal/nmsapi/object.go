package nmsapi

import (
	"net/http"
	"strconv"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/projections/mailbox"
)

type objectParams struct {
	ObjectID string `path:"objectId"`
}

// NMS §6.2
func (a *api) registerObject(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "getObject", Method: http.MethodGet, Path: "/objects/{objectId}", Access: rest.ByReaders,
		Summary: "Retrieve an object", Description: "Its payload is behind payloadURL (TS 24.282 §21.2.1).",
	}, a.getObject)
	rest.Handle(g, rest.Operation{
		ID: "deleteObject", Method: http.MethodDelete, Path: "/objects/{objectId}", Access: rest.ByWriters,
		Summary: "Delete an object", Description: "Auditors can still see it (TS 24.282 §21.2.4).",
	}, a.deleteObject)
	rest.HandleWithBody(g, rest.Operation{
		ID: "retrieveFiles", Method: http.MethodPost, Path: "/objects/{objectId}/retrieve", Access: rest.ByWriters,
		Summary:     "Fetch an object's linked files",
		Description: "The store downloads them from the content server, and points each href at its own copy (TS 24.282 §21.2.24).",
		Refusals:    map[int]string{http.StatusBadGateway: "The content server will not give the file."},
	}, a.retrieveFiles)
}

func (a *api) loadObject(c *rest.Call, objectID string) (mailbox.Object, error) {
	id, err := domain.ParseObjectID(objectID)
	if err != nil {
		return mailbox.Object{}, err
	}
	return a.mailbox.Object(c.Context(), c.Box, id)
}

// onObject runs a command on the one object that the URL names.
func onObject(objectID string, run objectCommand) (commands.ObjectResult, error) {
	id, err := domain.ParseObjectID(objectID)
	if err != nil {
		return commands.ObjectResult{}, err
	}
	results, err := run([]domain.ObjectID{id})
	if err != nil {
		return commands.ObjectResult{}, err
	}
	return results[0], results[0].Err
}

func (a *api) getObject(c *rest.Call, p *objectParams) (nms.Object, error) {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return nms.Object{}, err
	}
	return a.objectView(a.boxURL(c), object), nil
}

func (a *api) deleting(c *rest.Call) objectCommand {
	return func(ids []domain.ObjectID) ([]commands.ObjectResult, error) {
		return a.commands.Delete(c.Context(), target(c), ids)
	}
}

func (a *api) deleteObject(c *rest.Call, p *objectParams) (rest.NoContent, error) {
	_, err := onObject(p.ObjectID, a.deleting(c))
	return rest.NoContent{}, err
}

func (a *api) retrieveFiles(c *rest.Call, p *objectParams, _ *nms.Empty) (nms.Object, error) {
	id, err := domain.ParseObjectID(p.ObjectID)
	if err != nil {
		return nms.Object{}, err
	}
	if err := a.commands.RetrieveFiles(c.Context(), target(c), id); err != nil {
		return nms.Object{}, err
	}
	return a.getObject(c, p)
}

func (a *api) objectView(urls boxURL, o mailbox.Object) nms.Object {
	payload := o.Content.Payload
	view := nms.Object{
		ParentFolder:   urls.folder(o.Folder),
		Attributes:     attributesView(o.Content.Attributes),
		Flags:          nms.FlagList{Flags: o.Flags.Names()},
		ResourceURL:    urls.object(o.ID),
		Path:           o.Path(),
		LastModSeq:     o.ModSeq,
		CorrelationID:  o.Content.CorrelationID,
		CorrelationTag: o.Content.CorrelationTag,
	}
	if a.options.Compatible {
		view.ParentFolderPath = new(o.FolderPath)
	}
	if len(download.Whole(payload)) > 0 {
		view.PayloadURL = view.ResourceURL + "/payload"
	}
	if indivisible := len(payload.Parts) == 1 && payload.ContentType == "" && payload.Parts[0].Link == ""; !indivisible {
		for i, part := range payload.Parts {
			view.PayloadParts = append(view.PayloadParts, partView(view.ResourceURL+"/payloadParts/"+strconv.Itoa(i+1), part))
		}
	}
	return view
}

func partView(storedAt string, part domain.Part) nms.PayloadPartInfo {
	view := nms.PayloadPartInfo{
		ContentType:        part.ContentType,
		ContentID:          part.ContentID,
		ContentLocation:    part.ContentLocation,
		ContentDisposition: part.Disposition,
		FileIcon:           part.FileIcon,
	}
	if part.Stored() {
		view.Href, view.Size = storedAt, new(uint64(part.Body.Size))
		return view
	}
	view.Href = part.Link
	if part.LinkSize > 0 {
		view.Size = new(uint64(part.LinkSize))
	}
	if expiry, err := oma.ParseTime(part.LinkExpiry); err == nil {
		view.HrefExpiry = expiry
	}
	return view
}

func attributesView(attributes domain.Attributes) nms.AttributeList {
	view := nms.AttributeList{Attributes: make([]nms.Attribute, len(attributes))}
	for i, attribute := range attributes {
		if len(attribute.Values) == 0 {
			attribute.Values = []string{""} // shipped clients read the first value without looking
		}
		view.Attributes[i] = nms.Attribute(attribute)
	}
	return view
}
