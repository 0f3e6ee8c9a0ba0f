package mcdata

import (
	"fmt"
	"regexp"
	"slices"
	"strings"

	"mcstore.example/mcstore/internal/codec/charset"
)

var xmlDeclaration = regexp.MustCompile(`^\s*<\?xml\s[^>]*\?>`)

// WithObjectID returns an mcdata-info document whose [Info.ObjectID] is id, or which has none
// if id is empty. Unlike decoding and encoding, it keeps all else as it was, unknown and
// encrypted elements included. The result is in UTF-8, whatever the label says of data.
// The error wraps [ErrMalformed], or [ErrEncrypted] if the root itself is.
func WithObjectID(data []byte, label, id string) ([]byte, error) {
	// An identifier from an earlier hop names an object in another box, or is forged.
	doc, err := withoutElement(data, label, objectIDElement)
	if err != nil || id == "" {
		return doc, err
	}
	root, err := parseXML(doc, "UTF-8", infoRoot)
	if err != nil {
		return nil, err
	}
	return root.insert(doc, []string{"mcdata-Params", "anyExt", objectIDElement}, escape(id)), nil
}

// WithoutAccessToken returns an mcdata-info document with no access token, in the manner of [WithObjectID].
func WithoutAccessToken(data []byte, label string) ([]byte, error) {
	return withoutElement(data, label, accessTokenElement)
}

func withoutElement(data []byte, label, name string) ([]byte, error) {
	doc, err := charset.DecodeXML(data, label)
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrMalformed, infoRoot, err)
	}
	doc = xmlDeclaration.ReplaceAllLiteral(doc, []byte(`<?xml version="1.0" encoding="UTF-8"?>`))
	root, err := parseXML(doc, "UTF-8", infoRoot)
	if err != nil {
		return nil, err
	}
	var kept []byte
	var from int64
	for unwanted := range root.all(name) {
		kept, from = append(kept, doc[from:unwanted.start]...), unwanted.end
	}
	return append(kept, doc[from:]...), nil
}

// insert puts text in a new element at the end of a path, and makes the steps that are missing.
func (e *element) insert(doc []byte, path []string, text string) []byte {
	if i := slices.IndexFunc(e.children, func(child *element) bool { return child.is(path[0]) }); i >= 0 {
		return e.children[i].insert(doc, path[1:], text)
	}
	written := string(doc[e.start+1 : e.inside])
	name := written[:strings.IndexAny(written, " \t\r\n/>")]
	prefix := strings.TrimSuffix(name, e.Name.Local)
	for _, step := range slices.Backward(path) {
		text = tag(prefix+step, text)
	}
	if selfClosing := e.inside == e.end; selfClosing {
		return slices.Concat(doc[:e.end-int64(len("/>"))], []byte(">"+text+"</"+name+">"), doc[e.end:])
	}
	return slices.Concat(doc[:e.closing], []byte(text), doc[e.closing:])
}
