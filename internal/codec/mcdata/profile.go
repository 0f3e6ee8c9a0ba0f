package mcdata

import (
	"cmp"
	"encoding/xml"
	"fmt"
	"strconv"

	"mcstore.example/mcstore/domain"
)

// MediaProfile is the media type of a user profile.
const MediaProfile = "application/vnd.3gpp.mcdata-user-profile+xml"

const (
	profileRoot      = "mcdata-user-profile"
	profileNamespace = "urn:3gpp:ns:mcdata:user-profile:1.0"
	policyNamespace  = "urn:ietf:params:xml:ns:common-policy"

	allowStore        = "allow-store-comms-in-msgstore"
	allowStorePrivate = "allow-store-private-comms-in-msgstore"
	allowStoreGroup   = "allow-store-group-comm-in-msgstore"
	allowTransmit     = "allow-transmit-data"
)

// UserProfile is what the store uses of an MCData user profile document (TS 24.484 §10.3).
type UserProfile struct {
	User domain.MCDataID // zero if the document names nobody
	domain.Profile
}

// DecodeProfile reads a user profile. The label is as for [DecodeInfo].
// The error wraps [ErrEncrypted] or [ErrMalformed].
func DecodeProfile(data []byte, label string) (UserProfile, error) {
	root, err := parseXML(data, label, profileRoot)
	if err != nil {
		return UserProfile{}, err
	}
	r := profileReader{err: root.checkClear()}
	var p UserProfile
	if user := cmp.Or(root.child("MCDataUserID").child("uri-entry").value(), root.attribute("XUI-URI")); user != "" {
		p.User = r.id("MCDataUserID", user)
	}
	for _, child := range root.children {
		if child.is("Status") {
			p.Disabled = r.state(child) == Off
		}
	}
	rules := root.child("ruleset")
	p.Store = r.right(rules, allowStore) == On
	p.StorePrivate = r.right(rules, allowStorePrivate) == On
	p.NoTransmit = r.right(rules, allowTransmit) == Off
	for network := range root.all("OnNetwork") {
		for group := range network.all("MCDataGroupInfo") {
			if r.right(group, allowStoreGroup) == On {
				id := group.child("MCData-Group-ID")
				p.StoreGroups = append(p.StoreGroups, r.id("MCData-Group-ID", cmp.Or(id.child("uri-entry"), id).value()))
			}
		}
	}
	return p, r.err
}

// profileReader keeps the first fault that it meets.
type profileReader struct{ err error }

func (r *profileReader) id(name, text string) domain.MCDataID {
	id, err := domain.ParseMCDataID(text)
	if err != nil {
		r.err = cmp.Or(r.err, fmt.Errorf("%w: %s is %.80q, not a URI such as sip:name@example.org", ErrMalformed, name, text))
	}
	return id
}

func (r *profileReader) state(e *element) (state Switch) {
	r.err = cmp.Or(r.err, infoField{name: e.Name.Local, state: &state}.set(e.value()))
	return state
}

// right combines the rules that mention a permission: one that grants it is enough (RFC 4745 §10.2).
func (r *profileReader) right(within *element, name string) (right Switch) {
	for e := range within.all(name) {
		if state := r.state(e); right != On && state != Unset {
			right = state
		}
	}
	return right
}

// Encode writes a document with only the elements that the store uses, which the schema would find incomplete.
func (p UserProfile) Encode() []byte {
	boolean := func(name string, value bool) string { return tag(name, strconv.FormatBool(value)) }
	uri := func(name string, id domain.MCDataID) string { return tag(name, tag("uri-entry", escape(id.String()))) }
	doc := fmt.Appendf(nil, "%s<%s xmlns=%q xmlns:cp=%q XUI-URI=\"%s\" user-profile-index=\"1\">\n",
		xml.Header, profileRoot, profileNamespace, policyNamespace, escape(p.User.String()))
	doc = fmt.Appendf(doc, "  %s\n  <Common index=\"0\">%s</Common>\n  <OnNetwork index=\"0\">\n", boolean("Status", !p.Disabled), uri("MCDataUserID", p.User))
	for _, group := range p.StoreGroups {
		doc = fmt.Appendf(doc, "    %s\n", tag("MCDataGroupInfo", uri("MCData-Group-ID", group), tag("anyExt", boolean(allowStoreGroup, true))))
	}
	return fmt.Appendf(doc, "  </OnNetwork>\n  <cp:ruleset><cp:rule id=\"storage\"><cp:actions>\n    %s\n    %s\n    %s\n  </cp:actions></cp:rule></cp:ruleset>\n</%s>\n",
		boolean(allowTransmit, !p.NoTransmit), boolean(allowStore, p.Store), boolean(allowStorePrivate, p.StorePrivate), profileRoot)
}
