package sipctl

import (
	"errors"
	"slices"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// message is a SIP MESSAGE and what its bodies say.
type message struct {
	request
	mcdata.Communication
	body body

	storable  bool // it is an SDS, an FD request or a disposition notification
	encrypted bool // some of its XML is, so its parties may be unknown
}

var storableTypes = []mcdata.MessageType{
	mcdata.SDSSignalling, mcdata.FDSignalling, mcdata.SDSNotification, mcdata.FDNotification, mcdata.FDNetworkNotification,
}

func readMessage(r request) (*message, error) {
	m := &message{request: r}
	var err error
	if m.body, err = bodyOf(r); err != nil {
		return nil, err
	}
	var all contents
	if err := all.add(m.body, 0); err != nil {
		return nil, err
	}
	for _, part := range all.parts {
		if err := m.read(part); err != nil {
			return nil, err
		}
	}
	infos := len(partsOf(m.body.Parts, mcdata.MediaInfo))
	switch {
	case !m.storable:
		if slices.Contains([]string{mcdata.RequestOneToOneSDS, mcdata.RequestGroupSDS, mcdata.RequestOneToOneFD, mcdata.RequestGroupFD}, m.Info.RequestType) &&
			len(partsOf(all.parts, mcdata.MediaSignalling)) == 0 {
			return nil, refusal{sip.StatusBadRequest, "the request has no " + mcdata.MediaSignalling + " part"}
		}
	case infos > 1 || infos != len(partsOf(all.parts, mcdata.MediaInfo)):
		// Another one could name other parties to the next hop, or hide a token.
		return nil, refusal{sip.StatusBadRequest, "the request may have one " + mcdata.MediaInfo + " part, at the first level"}
	}
	return m, nil
}

func (m *message) read(part domain.Part) error {
	const typeBits = 0x3F // a protected message still shows its type
	data := part.Body.Inline
	if mediaType(part) == mcdata.MediaSignalling && len(data) > 0 && slices.Contains(storableTypes, mcdata.MessageType(data[0]&typeBits)) {
		m.storable = true
	}
	switch err := m.Add(part.ContentType, data); {
	case errors.Is(err, mcdata.ErrEncrypted):
		m.encrypted = true
	case errors.Is(err, mcdata.ErrMalformed):
		return err
	}
	return nil
}

func partsOf(parts []domain.Part, media string) []domain.Part {
	return slices.DeleteFunc(slices.Clone(parts), func(p domain.Part) bool { return mediaType(p) != media })
}

// emergency reports whether the message must get through even if it cannot be stored.
func (m *message) emergency() bool {
	return m.Info.Emergency == mcdata.On || m.Info.Alert == mcdata.On || m.Info.ImminentPeril == mcdata.On
}

// onlyReports reports whether the message is made of notifications.
func (m *message) onlyReports() bool {
	return len(m.Messages) > 0 && !slices.ContainsFunc(m.Messages, func(m mcdata.Message) bool { return m.Report == "" })
}
