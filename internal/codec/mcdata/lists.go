package mcdata

import (
	"strings"
)

const (
	commandListRoot        = "msgstore-ctrl-command-list"
	commandListNamespace   = "urn:3gpp:ns:msgstoreControlRequest:1.0"
	resourceListsRoot      = "resource-lists"
	resourceListsNamespace = "urn:ietf:params:xml:ns:resource-lists"
)

// CommandList says whose communications to store and whose not (TS 24.282 annex D.7).
type CommandList struct {
	Enable, Disable Targets
}

// Targets are MCData group IDs and MCData IDs, as sent.
type Targets struct {
	Groups, Private []string
}

// DecodeCommandList reads a storage control body. The label is as for [DecodeInfo].
// The error wraps [ErrEncrypted] or [ErrMalformed].
func DecodeCommandList(data []byte, label string) (CommandList, error) {
	root, err := parseXML(data, label, commandListRoot)
	if err != nil {
		return CommandList{}, err
	}
	uris := func(command, kind string) (found []string) {
		for list := range root.all(command) {
			for target := range list.all(kind) {
				if uri := target.value(); uri != "" {
					found = append(found, uri)
				}
			}
		}
		return found
	}
	return CommandList{
		Enable:  Targets{uris("enable", "group"), uris("enable", "private")},
		Disable: Targets{uris("disable", "group"), uris("disable", "private")},
	}, root.checkClear()
}

// Encode writes the document in UTF-8.
func (c CommandList) Encode() []byte {
	return document(commandListRoot, commandListNamespace, tag("enable", c.Enable.markup()...), tag("disable", c.Disable.markup()...))
}

func (t Targets) markup() []string {
	var markup []string
	for _, uri := range t.Groups {
		markup = append(markup, tag("group", escape(uri)))
	}
	for _, uri := range t.Private {
		markup = append(markup, tag("private", escape(uri)))
	}
	return markup
}

// DecodeResourceLists returns the URIs of all entries, in nested lists too (RFC 4826 §3).
// The label is as for [DecodeInfo]. The error wraps [ErrEncrypted] or [ErrMalformed].
func DecodeResourceLists(data []byte, label string) ([]string, error) {
	root, err := parseXML(data, label, resourceListsRoot)
	if err != nil {
		return nil, err
	}
	var uris []string
	for entry := range root.all("entry") {
		switch uri := entry.attribute("uri"); {
		case strings.Contains(uri, ";iv=") && strings.Contains(uri, ";key-id="):
			root.encrypted = true // TS 33.180 encrypts an attribute into a URI of this shape
		case uri != "":
			uris = append(uris, uri)
		}
	}
	return uris, root.checkClear()
}

// EncodeResourceLists writes one list of URIs in UTF-8.
func EncodeResourceLists(uris []string) []byte {
	markup := []string{"<list>"}
	for _, uri := range uris {
		markup = append(markup, `<entry uri="`, escape(uri), `"/>`)
	}
	return document(resourceListsRoot, resourceListsNamespace, append(markup, "</list>")...)
}
