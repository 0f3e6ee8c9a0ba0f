package nmsapi

import (
	"context"
	"net/http"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// A transfer is a copy or a move.
type transfer struct {
	*api
	objects func(context.Context, commands.Target, []domain.ObjectID, domain.FolderRef) ([]commands.ObjectResult, error)
	folder  func(ctx context.Context, t commands.Target, source, to domain.FolderRef, naming domain.Naming) (commands.FolderResult, error)
}

// NMS §6.18, §6.19
func (a *api) registerTransfers(g rest.Group) {
	const newName = " A folder's reference may carry a name, which the folder then gets."
	for _, op := range []struct {
		id, summary, description string
		transfer                 transfer
	}{
		{"copyToFolder", "Copy objects and folders", "Folders are copied with all below them, and copies get new ids (TS 24.282 §21.2.6)." + newName,
			transfer{a, a.commands.Copy, a.commands.CopyFolder}},
		{"moveToFolder", "Move objects and folders", "What is moved keeps its id (TS 24.282 §21.2.10)." + newName,
			transfer{a, a.commands.Move, a.commands.MoveFolder}},
	} {
		standard := rest.Operation{
			ID: op.id, Method: http.MethodPost, Path: "/folders/operations/" + op.id, Access: rest.ByWriters,
			Summary: op.summary, Description: op.description,
		}
		rest.HandleWithBody(g, standard, op.transfer.run)

		alias := standard
		alias.ID, alias.Path = op.id+"UnderObjects", "/objects/operations/"+op.id
		alias.Summary, alias.Description = op.summary+" (alias)", "The same as "+standard.Path+", at the URL that some MCData clients use."
		rest.HandleWithBody(g, alias, op.transfer.run)
	}
}

// run answers for the folders first, then for the objects.
func (t transfer) run(c *rest.Call, p *namingParams, request nms.TargetSourceRef) (nms.BulkResponseList, error) {
	folders, objects := request.SourceRefs.Folders.References, request.SourceRefs.Objects.References
	to, err := t.folderOf(c, request.TargetRef)
	if err != nil {
		return nms.BulkResponseList{}, asInput("targetRef", err)
	}
	if len(folders)+len(objects) == 0 {
		return nms.BulkResponseList{}, rest.Invalid("sourceRefs", "it names no folder or object")
	}
	if err := t.checkBulkSize("sourceRefs", len(folders)+len(objects)); err != nil {
		return nms.BulkResponseList{}, err
	}
	var responses []nms.Response
	for _, source := range folders {
		result, err := t.oneFolder(c, p, source, to)
		switch {
		case err == nil:
			responses = append(responses, success(http.StatusOK, t.boxURL(c).folderReference(result.ID, result.Path)))
		case failsTheRequest(err):
			return nms.BulkResponseList{}, asInput("targetRef", err)
		default:
			responses = append(responses, failure(c, asInput(source.ResourceURL, err)))
		}
	}
	more, err := t.onReferences(c, objects, func(ids []domain.ObjectID) ([]commands.ObjectResult, error) {
		return t.objects(c.Context(), target(c), ids, to)
	}, asInput)
	if err != nil {
		return nms.BulkResponseList{}, asInput("targetRef", err)
	}
	return bulkList(append(responses, more...)), nil
}

func (t transfer) oneFolder(c *rest.Call, p *namingParams, source nms.Reference, to domain.FolderRef) (commands.FolderResult, error) {
	from, err := t.folderOf(c, source)
	if err != nil {
		return commands.FolderResult{}, err
	}
	naming, err := p.naming(source.Name)
	if err != nil {
		return commands.FolderResult{}, err
	}
	return t.folder(c.Context(), target(c), from, to, naming)
}
