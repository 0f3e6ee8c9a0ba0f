package nms

// Folder is a folder, with those of its children that were asked for.
// Path and Name are pointers because the root's are present but empty.
type Folder struct {
	ParentFolder     string               `json:"parentFolder,omitempty" format:"uri-reference" doc:"Absent on the root."`
	ParentFolderPath *string              `json:"parentFolderPath,omitempty" doc:"In requests, instead of parentFolder."`
	Attributes       AttributeList        `json:"attributes" required:"false"`
	ResourceURL      string               `json:"resourceURL,omitempty" format:"uri-reference"`
	Path             *string              `json:"path,omitempty"`
	Name             *string              `json:"name,omitempty" maxLength:"255" checkedBy:"domain" doc:"The store picks one if a request has none."`
	LastModSeq       uint64               `json:"lastModSeq,omitempty"`
	Cursor           string               `json:"cursor,omitempty" doc:"Present if there may be more children. Send it back as fromCursor."`
	SubFolders       *FolderReferenceList `json:"subFolders,omitempty"`
	Objects          *ObjectReferenceList `json:"objects,omitempty"`
}

// FolderList is a page of folders.
type FolderList struct {
	Folders []Folder `json:"folder"`
	Cursor  string   `json:"cursor,omitempty" doc:"Present if there may be more. Send it back as fromCursor."`
}

// Name is the name of a folder, as a document of its own.
type Name struct {
	Value string `json:"name" maxLength:"255" xml:",chardata"`
}

// Reference points to an object or a folder.
type Reference struct {
	ResourceURL string  `json:"resourceURL" format:"uri-reference"`
	Path        *string `json:"path,omitempty"`
	Name        string  `json:"name,omitempty" maxLength:"255" checkedBy:"domain" doc:"Extension, in requests: the name that a copied or moved folder gets."` // TS 23.282 §7.13.3
}

// FolderReferenceList points to folders.
type FolderReferenceList struct {
	References []Reference `json:"folderReference"`
	Cursor     string      `json:"cursor,omitempty" doc:"Extension: present if a search result was cut short."`
}

// ObjectReferenceList points to objects.
type ObjectReferenceList struct {
	References []Reference `json:"objectReference"`
	Cursor     string      `json:"cursor,omitempty" doc:"Extension: present if a search result was cut short."`
}

// PathList asks for the ids behind several paths.
type PathList struct {
	Paths []string `json:"path" minItems:"1"`
}
