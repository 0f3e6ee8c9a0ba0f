package nmsapi

import (
	"net/url"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// rootAlias is a folderId that some clients use for the root.
const rootAlias = "root"

// A boxURL is the absolute URL of a box, from which those of its resources are made.
type boxURL string

func (a *api) boxURL(c *rest.Call) boxURL {
	return boxURL(c.BaseURL() + a.prefix + escape(c.Box.String()))
}

func (b boxURL) object(id domain.ObjectID) string { return string(b) + "/objects/" + id.String() }
func (b boxURL) folder(id domain.FolderID) string { return string(b) + "/folders/" + id.String() }

func (b boxURL) objectReference(id domain.ObjectID, path string) nms.Reference {
	return nms.Reference{ResourceURL: b.object(id), Path: &path}
}

func (b boxURL) folderReference(id domain.FolderID, path string) nms.Reference {
	return nms.Reference{ResourceURL: b.folder(id), Path: &path}
}

// escape encodes every reserved character of a URL variable, as the OMA APIs require.
func escape(variable string) string {
	return strings.ReplaceAll(url.QueryEscape(variable), "+", "%20")
}

func parseFolderID(text string) (domain.FolderRef, error) {
	if text == rootAlias {
		return domain.FolderByPath(nil), nil
	}
	id, err := domain.ParseFolderID(text)
	return domain.FolderByID(id), err
}

// objectAt reads the URL of an object from a request body.
func (a *api) objectAt(c *rest.Call, link string) (domain.ObjectID, error) {
	id, err := domain.ParseObjectID(a.idIn(c, link, "objects"))
	if err != nil {
		return 0, domain.ErrNoObject.About(link).Because("not the URL of an object in this box")
	}
	return id, nil
}

// folderAt reads the URL of a folder from a request body.
func (a *api) folderAt(c *rest.Call, link string) (domain.FolderRef, error) {
	ref, err := parseFolderID(a.idIn(c, link, "folders"))
	if err != nil {
		return ref, domain.ErrNoFolder.About(link).Because("not the URL of a folder in this box")
	}
	return ref, nil
}

// folderOf reads a reference to a folder, which as an extension may give only a path.
func (a *api) folderOf(c *rest.Call, ref nms.Reference) (domain.FolderRef, error) {
	if ref.ResourceURL == "" && ref.Path != nil {
		return folderByPath(*ref.Path)
	}
	return a.folderAt(c, ref.ResourceURL)
}

func folderByPath(text string) (domain.FolderRef, error) {
	path, err := domain.ParsePath(text)
	return domain.FolderByPath(path), err
}

// parentOf reads the choice between parentFolder and parentFolderPath. With neither, the result is zero.
func (a *api) parentOf(c *rest.Call, link string, path *string) (domain.FolderRef, error) {
	switch {
	case link != "" && path != nil && *path != "" && !a.options.Compatible:
		return domain.FolderRef{}, rest.Invalid("parentFolder", "give either it or parentFolderPath, not both")
	case link != "":
		ref, err := a.folderAt(c, link)
		return ref, asInput("parentFolder", err)
	case path != nil:
		ref, err := folderByPath(*path)
		return ref, asInput("parentFolderPath", err)
	}
	return domain.FolderRef{}, nil
}

// idIn returns the id in the URL of a member of a collection of the request's box, or "".
// Clients build such URLs themselves, so scheme, host and prefix do not count, and a relative URL or a bare id will do.
func (a *api) idIn(c *rest.Call, link, collection string) string {
	link = strings.TrimRight(link, "/")
	slash := strings.LastIndexByte(link, '/')
	id, _, _ := strings.Cut(link[slash+1:], "?")
	if slash < 0 {
		return id
	}
	before, ok := strings.CutSuffix("/"+link[:slash], "/"+collection)
	if !ok {
		return ""
	}
	_, box, found := strings.Cut(before, a.prefix) // a box that was left decoded may hold slashes
	if !found {
		box = before[strings.LastIndexByte(before, '/')+1:]
	}
	if decoded, err := url.PathUnescape(box); box == "" || c.Names(box) || (err == nil && c.Names(decoded)) {
		return id
	}
	return ""
}
