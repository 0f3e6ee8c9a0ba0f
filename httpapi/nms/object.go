package nms

import (
	"strings"
	"time"
)

// Object is a stored message or file.
type Object struct {
	ParentFolder     string            `json:"parentFolder,omitempty" format:"uri-reference"`
	ParentFolderPath *string           `json:"parentFolderPath,omitempty" doc:"In requests, instead of parentFolder; empty for the root. Missing folders are created."`
	Attributes       AttributeList     `json:"attributes" required:"false"`
	Flags            FlagList          `json:"flags" required:"false"`
	Imdns            *ImdnList         `json:"imdns,omitempty"`
	ResourceURL      string            `json:"resourceURL,omitempty" format:"uri-reference"`
	Path             string            `json:"path,omitempty"`
	PayloadURL       string            `json:"payloadURL,omitempty" format:"uri-reference"`
	PayloadParts     []PayloadPartInfo `json:"payloadPart,omitempty" checkedBy:"domain"`
	LastModSeq       uint64            `json:"lastModSeq,omitempty" doc:"Grows with every change to the object."`
	CorrelationID    string            `json:"correlationId,omitempty" maxLength:"1024" checkedBy:"domain"`
	CorrelationTag   string            `json:"correlationTag,omitempty" maxLength:"1024" checkedBy:"domain"`
}

// ObjectList is a page of objects, or the objects of a bulk creation.
type ObjectList struct {
	Objects        []Object `json:"object"`
	Cursor         string   `json:"cursor,omitempty" doc:"Present if there may be more. Send it back as fromCursor."`
	CreationCursor string   `json:"creationCursor,omitempty" doc:"The value for the next CreatedObjects search."`
}

// FlagList is a set of flags. Letter case does not distinguish them.
type FlagList struct {
	Flags       []string `json:"flag" maxItems:"32" maxLength:"64" checkedBy:"domain"`
	ResourceURL string   `json:"resourceURL,omitempty" format:"uri-reference"`
}

// Attribute is a name, in which letter case does not matter, with its values in order.
type Attribute struct {
	Name   string   `json:"name" maxLength:"255" checkedBy:"domain"`
	Values []string `json:"value" embed:"json"`
}

// AttributeList holds the attributes of an object or folder.
type AttributeList struct {
	Attributes []Attribute `json:"attribute"`
}

// Get returns the first value of the named attribute, or "".
func (l AttributeList) Get(name string) string {
	for _, a := range l.Attributes {
		if strings.EqualFold(a.Name, name) && len(a.Values) > 0 {
			return a.Values[0]
		}
	}
	return ""
}

// PayloadPartInfo describes a first-level part of a payload, or links to a file kept elsewhere.
type PayloadPartInfo struct {
	ContentType        string    `json:"contentType" maxLength:"4096"`
	ContentID          string    `json:"contentId,omitempty" maxLength:"4096" doc:"Without angle brackets."`
	ContentLocation    string    `json:"contentLocation,omitempty" maxLength:"4096"`
	Size               *uint64   `json:"size,omitempty" doc:"In bytes."`
	Href               string    `json:"href" maxLength:"4096" format:"uri-reference"`
	ContentDisposition string    `json:"contentDisposition,omitempty" maxLength:"4096" alias:"disposition"`
	FileIcon           string    `json:"fileIcon,omitempty" maxLength:"4096" format:"uri-reference" doc:"A cid: URL that names a thumbnail part."`
	HrefExpiry         time.Time `json:"hrefExpiry,omitzero"`
}

// ImdnList says who has received, read or downloaded an object.
type ImdnList struct {
	Imdns       []Imdn `json:"imdn" checkedBy:"domain"`
	LastModSeq  uint64 `json:"lastModSeq,omitempty"`
	ResourceURL string `json:"resourceURL,omitempty" format:"uri-reference"`
}

// Imdn holds the disposition notifications of one recipient.
type Imdn struct {
	OriginalTo string     `json:"originalTo" minLength:"1" maxLength:"255" format:"uri-reference"`
	Infos      []ImdnInfo `json:"imdnInfo"`
}

// ImdnInfo is one disposition notification.
type ImdnInfo struct {
	Type string    `json:"type" minLength:"1" maxLength:"64" doc:"Such as delivered, displayed or downloaded."`
	Date time.Time `json:"date,omitzero"`
}

// Empty is a body with nothing to say.
type Empty struct{}
