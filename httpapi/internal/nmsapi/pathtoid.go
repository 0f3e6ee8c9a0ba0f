package nmsapi

import (
	"errors"
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

type pathParams struct {
	Path string `query:"path" doc:"Folder names from the root down, each after a slash; for an object, then its id."`
}

// A pathResource is pathToId for objects or for folders. The examples of NMS give the two different refusals.
type pathResource struct {
	collection  string
	noun        string // in the names of operations
	description string
	find        func(c *rest.Call, path string) (nms.Reference, error)
	blameOne    func(err error) error              // for the GET
	blameItem   func(path string, err error) error // for a path in a list
}

// NMS §6.9
func (a *api) objectPaths() pathResource {
	return pathResource{
		collection: "objects", noun: "Object", description: "A path that is missing, malformed or unknown gives 404.",
		find: func(c *rest.Call, path string) (nms.Reference, error) {
			object, err := a.mailbox.ObjectAt(c.Context(), c.Box, path)
			return a.boxURL(c).objectReference(object.ID, object.Path()), err
		},
		blameOne: func(err error) error {
			if refusal, ok := errors.AsType[*domain.Error](err); ok && refusal.Kind == domain.Invalid {
				return domain.ErrNoObject.About("path").Because("%s", refusal.Reason)
			}
			return err
		},
		blameItem: asInput,
	}
}

// NMS §6.17
func (a *api) folderPaths() pathResource {
	return pathResource{
		collection: "folders", noun: "Folder", description: "With no path, the answer is the root.",
		find: func(c *rest.Call, path string) (nms.Reference, error) {
			ref, err := folderByPath(path)
			if err != nil {
				return nms.Reference{}, err
			}
			folder, err := a.mailbox.Folder(c.Context(), c.Box, ref)
			return a.boxURL(c).folderReference(folder.ID, folder.Path), err
		},
		blameOne: func(err error) error { return err },
		blameItem: func(path string, err error) error {
			if errors.Is(err, domain.ErrNoFolder) {
				return rest.NewError(http.StatusNotFound, "SVC2008", "Unknown %1 %2", "folder", path)
			}
			return asInput(path, err)
		},
	}
}

func (a *api) registerPathToID(g rest.Group, r pathResource) {
	path := "/" + r.collection + "/operations/pathToId"
	rest.Handle(g, rest.Operation{
		ID: "resolve" + r.noun + "Path", Method: http.MethodGet, Path: path, Access: rest.ByReaders,
		Summary: "Find one of the " + r.collection + " by its path", Description: r.description,
	}, func(c *rest.Call, p *pathParams) (nms.Reference, error) {
		ref, err := r.find(c, p.Path)
		if err != nil {
			return ref, r.blameOne(err)
		}
		return ref, nil
	})
	rest.HandleWithBody(g, rest.Operation{
		ID: "resolve" + r.noun + "Paths", Method: http.MethodPost, Path: path, Access: rest.ByReaders,
		Summary: "Find several " + r.collection + " by their paths",
	}, r.resolveAll)
}

func (r pathResource) resolveAll(c *rest.Call, _ *rest.NoParams, list nms.PathList) (nms.BulkResponseList, error) {
	responses := make([]nms.Response, len(list.Paths))
	for i, path := range list.Paths {
		switch ref, err := r.find(c, path); {
		case err == nil:
			responses[i] = success(http.StatusOK, ref)
		case failsTheRequest(err):
			return nms.BulkResponseList{}, err
		default:
			responses[i] = failure(c, r.blameItem(path, err))
		}
	}
	return bulkList(responses), nil
}
