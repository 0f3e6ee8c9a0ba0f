package console

import (
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/projections/audit"
)

// A message is an object as a thread, a folder or a search shows it.
type message struct {
	audit.Object
	Path     string // of its folder, if that is known
	Receipts []domain.Receipt
	Touched  bool // by the event at which the replay stands
	Found    bool // by a search, so that it has to name its box
}

// Own reports whether the owner of the box sent the message.
func (m message) Own() bool {
	if m.Message == nil {
		return false
	}
	sender, err := domain.ParseMCDataID(m.Message.From)
	return err == nil && sender == m.Box
}

// Marks are the flags in plain words.
func (m message) Marks() []string {
	marks := []string{"Unread"}
	for _, flag := range m.Flags {
		if strings.EqualFold(flag, domain.Seen.String()) {
			marks[0] = "Read"
		} else {
			marks = append(marks, strings.TrimPrefix(flag, `\`))
		}
	}
	return marks
}

// An attachment is a part that the text of a message does not stand for.
type attachment struct {
	audit.Part
	Stored, Preview bool
}

func (m message) Attachments() (list []attachment) {
	for _, part := range m.Message.Parts {
		mediaType := strings.ToLower(part.ContentType)
		spoken := strings.HasPrefix(mediaType, "text/plain") || strings.HasPrefix(mediaType, "application/vnd.3gpp.mcdata-")
		if !spoken || part.FileName != "" || part.Link != "" || m.Message.Text == "" || m.Message.TextCut {
			list = append(list, attachment{part, part.SHA256 != domain.Hash{}, part.IsImage() && part.Size <= maxPreviewBytes})
		}
	}
	return list
}

// conversationTitle names a thread by its group, or by the other party.
func conversationTitle(latest audit.Object) string {
	switch m := latest.Message; {
	case m == nil:
	case m.Group != "":
		return m.Group
	case message{Object: latest}.Own() && len(m.To) > 0:
		return m.To[0]
	case m.From != "":
		return m.From
	}
	return "Unnamed conversation"
}
