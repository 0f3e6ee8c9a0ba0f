package mcdata

import (
	"cmp"
	"fmt"
	"mime"
	"slices"
	"strings"
)

// Communication gathers the MCData bodies of one request or stored object. The zero value is empty.
type Communication struct {
	Info       Info     // from the first mcdata-info body that says anything
	Recipients []string // from resource-lists bodies
	Locations  []Point  // from location-info bodies
	Messages   []Message

	described int // bytes of XML and of file metadata
}

// maxDescriptionBytes bounds the XML and the file metadata of one communication, which are slow to read.
const maxDescriptionBytes = 2 * MaxXMLBytes

func (c *Communication) countDescription(data []byte) error {
	if c.described+len(data) > maxDescriptionBytes {
		return fmt.Errorf("%w: there are more than %d bytes of XML and file metadata", ErrMalformed, maxDescriptionBytes)
	}
	c.described += len(data)
	return nil
}

// Describes reports whether [Communication.Add] reads bodies of a media type,
// given in lower case and without parameters.
func Describes(mediaType string) bool {
	switch mediaType {
	case MediaSignalling, MediaPayload, MediaInfo, MediaResourceLists, MediaLocation:
		return true
	}
	return false
}

// Add reads one body, free of any transfer encoding, and ignores one of another type.
// It keeps whatever it could read even when it returns the decoder's error,
// so a caller that only wants what is searchable can carry on.
func (c *Communication) Add(contentType string, data []byte) error {
	mediaType, _, _ := strings.Cut(contentType, ";")
	if mediaType = strings.ToLower(strings.TrimSpace(mediaType)); Describes(mediaType) && strings.HasSuffix(mediaType, "+xml") {
		if err := c.countDescription(data); err != nil {
			return err
		}
	}
	_, params, _ := mime.ParseMediaType(contentType) // without parameters, a document names its own encoding
	switch label := params["charset"]; mediaType {
	case MediaSignalling, MediaPayload:
		m, err := Decode(data)
		if tooMuch := c.countDescription(m.Metadata); tooMuch != nil {
			m.Metadata, err = nil, tooMuch
		}
		if m.Type != 0 {
			c.Messages = append(c.Messages, m)
		}
		return err
	case MediaInfo:
		info, err := DecodeInfo(data, label)
		c.Info = cmp.Or(c.Info, info)
		return err
	case MediaResourceLists:
		uris, err := DecodeResourceLists(data, label)
		c.Recipients = append(c.Recipients, uris...)
		return err
	case MediaLocation:
		points, err := decodeLocationInfo(data, label)
		c.Locations = append(c.Locations, points...)
		return err
	}
	return nil
}

// Group is the group that the communication belongs to, or "". A client names it as the
// request's target; the controlling function moves it aside to name the member there.
func (c *Communication) Group() string {
	group := c.Info.CallingGroupID
	if group == "" && strings.HasPrefix(strings.ToLower(c.Info.RequestType), "group-") {
		group = c.Info.RequestURI
	}
	for _, m := range c.Messages {
		group = cmp.Or(group, lossyText(m.Group))
	}
	return group
}

// From is the sender, or "". What a server asserted outranks what the client wrote in its message.
func (c *Communication) From() string {
	from := c.Info.CallingUserID
	for _, m := range c.Messages {
		from = cmp.Or(from, lossyText(m.Sender))
	}
	return from
}

// To lists the users that are addressed, without the group. One may be listed twice.
func (c *Communication) To() []string {
	to := append([]string{c.Info.RequestURI, c.Info.CalledPartyID}, c.Recipients...)
	for _, m := range c.Messages {
		to = append(to, lossyText(m.Recipient))
	}
	group := c.Group()
	return slices.DeleteFunc(to, func(uri string) bool { return uri == "" || uri == group })
}
