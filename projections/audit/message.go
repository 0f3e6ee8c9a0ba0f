package audit

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"slices"
	"strings"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections/mailbox"
)

// maxTextBytes is the most of a message's text that is shown without a download.
const maxTextBytes = 4 << 10

// Message is what an object says.
type Message struct {
	From         string            `json:"from,omitempty"`
	To           []string          `json:"to,omitempty"`
	Group        string            `json:"group,omitempty"`
	Conversation string            `json:"conversation,omitempty" doc:"The Conversation-ID; without one, the group, or else the two parties."`
	Sent         time.Time         `json:"sent,omitzero" doc:"The Date attribute, as the sender gave it."`
	Emergency    bool              `json:"emergency,omitempty" doc:"It indicates an emergency, an emergency alert or imminent peril."`
	Text         string            `json:"text,omitempty" doc:"The first 4 KiB of the text in its payload."`
	TextCut      bool              `json:"textCut,omitempty" doc:"The payload has more text."`
	Attributes   domain.Attributes `json:"attributes,omitempty" doc:"Those that were deposited, then those that the store read in the payload."`
	Parts        []Part            `json:"parts,omitempty"`
}

// Part describes one part of a payload.
type Part struct {
	Number      int         `json:"number" doc:"From 1."`
	ContentType string      `json:"contentType"`
	FileName    string      `json:"fileName,omitempty" doc:"As the sender gave it: not safe as a path."`
	Size        int64       `json:"size"`
	SHA256      domain.Hash `json:"sha256,omitzero" doc:"Absent if the store has only a link."`
	Link        string      `json:"link,omitempty"`
}

// IsImage reports whether the store has the part, and it claims to be a picture in a format that holds no script.
func (p Part) IsImage() bool {
	mediaType, _, _ := strings.Cut(strings.ToLower(p.ContentType), ";")
	return p.SHA256 != domain.Hash{} && slices.Contains([]string{"image/png", "image/jpeg", "image/gif", "image/webp"}, strings.TrimSpace(mediaType))
}

func messageOf(kept mailbox.KeptContent) *Message {
	attributes := slices.Clone(kept.Searchable.Attributes)
	for i := range attributes {
		if attributes[i].Values == nil {
			attributes[i].Values = []string{} // a list in JSON, not null
		}
	}
	m := &Message{
		From: attributes.First(mcdata.AttrFrom), To: attributes.Values(mcdata.AttrTo), Group: attributes.First(mcdata.AttrGroupID),
		Conversation: conversationOf(attributes), Emergency: isEmergency(attributes), Attributes: attributes,
	}
	m.Sent, _ = domain.ParseTime(mcdata.AttrDate, attributes.First(mcdata.AttrDate)) // one that is no time stays among the attributes
	m.Text = cmp.Or(strings.Join(kept.Searchable.Text, "\n"), attributes.First("TextContent"))
	if m.TextCut = len(m.Text) > maxTextBytes; m.TextCut {
		m.Text = strings.Clone(strings.ToValidUTF8(m.Text[:maxTextBytes], ""))
	}
	for i, p := range kept.Content.Payload.Parts {
		m.Parts = append(m.Parts, Part{Number: i + 1, ContentType: p.ContentType, FileName: p.FileName, Size: p.Body.Size, SHA256: p.Body.SHA256, Link: p.Link})
	}
	return m
}

// bytes is roughly the room that a message takes in a page.
func (m *Message) bytes() int {
	if m == nil {
		return 0
	}
	size := len(m.Text)
	for _, a := range m.Attributes {
		for _, value := range a.Values {
			size += len(value) + 1
		}
	}
	for _, p := range m.Parts {
		size += sha256.Size + len(p.ContentType) + len(p.FileName) + len(p.Link)
	}
	return size
}

// conversationOf names the thread of a message, or is empty for one that has no parties.
func conversationOf(attributes domain.Attributes) string {
	first := func(name string) string {
		for _, a := range attributes {
			if len(a.Values) > 0 && strings.EqualFold(a.Name, name) {
				return domain.ComparableValue(name, strings.TrimSpace(a.Values[0]))
			}
		}
		return ""
	}
	name := first(mcdata.AttrConversationID)
	if name == "" {
		name = first(mcdata.AttrGroupID)
	}
	if name == "" {
		from, to := first(mcdata.AttrFrom), first(mcdata.AttrTo)
		name = min(from, to) + " " + max(from, to)
	}
	if len(name) > accesslog.MaxFieldBytes { // too long to ask for, so it goes by its hash
		name = domain.Hash(sha256.Sum256([]byte(name))).String()
	}
	return strings.TrimSpace(name)
}

// conversationKey is zero for no conversation. Letter case does not count, as the name is usually a UUID.
func conversationKey(name string) int64 {
	if name == "" {
		return 0
	}
	sum := sha256.Sum256([]byte(domain.Fold(strings.TrimSpace(name))))
	return int64(binary.BigEndian.Uint64(sum[:]) | 1)
}

func isEmergency(attributes domain.Attributes) bool {
	return slices.ContainsFunc(attributes, func(a domain.Attribute) bool {
		indication := strings.EqualFold(a.Name, mcdata.AttrEmergency) || strings.EqualFold(a.Name, mcdata.AttrAlert) || strings.EqualFold(a.Name, mcdata.AttrImminentPeril)
		return indication && len(a.Values) > 0 && (strings.EqualFold(a.Values[0], "true") || a.Values[0] == "1")
	})
}
