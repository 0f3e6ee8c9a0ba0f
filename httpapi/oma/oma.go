// Package oma reads and writes the documents of the OMA RESTful Network APIs,
// in JSON and XML, and holds the types that those APIs share.
//
// A document is a struct, and one set of tags describes both formats:
//
//	json:"name,omitempty"   the member and element name, and whether a zero value is left out
//	xml:"name,attr"         an attribute in XML
//	xml:"xsi:type,attr"     with json:"-": the element's type, written in XML only and never read
//	xml:",chardata"         the only content of its element
//	enum:"A,B"              the allowed values, read in any letter case
//	format:"uri-reference"  a URL, read without the white space round it
//	alias:"a,b=inner"       other names that clients use, for the field or for a field inside it
//	embed:"json"            strings that a JSON client may also give as objects or arrays
//	unknown:"refuse"        within the field, a member that is not known is an error
//
// Fields are strings, booleans, integers, times, structs, and pointers to or slices of those.
package oma

import (
	"mime"
	"strings"
)

// Format is one of the two representations of a document. The zero value means that none was chosen.
type Format string

// The formats, spelt as in resFormat and notificationFormat.
const (
	JSON Format = "JSON"
	XML  Format = "XML"
)

// MediaType returns the Content-Type of a document in this format.
func (f Format) MediaType() string {
	if f == XML {
		return "application/xml"
	}
	return "application/json"
}

// ParseContentType returns the format and the charset parameter that a
// Content-Type names. The format is empty if the type is neither JSON nor XML.
func ParseContentType(contentType string) (format Format, charset string) {
	mediaType, _, hasParameters := strings.Cut(contentType, ";")
	switch t := strings.ToLower(strings.TrimSpace(mediaType)); {
	case t == "application/json", t == "text/json", strings.HasSuffix(t, "+json"):
		format = JSON
	case t == "application/xml", t == "text/xml", strings.HasSuffix(t, "+xml"):
		format = XML
	}
	if hasParameters {
		if _, parameters, err := mime.ParseMediaType(contentType); err == nil {
			charset = parameters["charset"]
		}
	}
	return format, charset
}

// A Document is a type that can be the whole body of a request or response.
type Document interface {
	Root() Root
}

// Root names the root element of a document. JSON uses only the name.
type Root struct {
	Name      string
	Prefix    string
	Namespace string
}
