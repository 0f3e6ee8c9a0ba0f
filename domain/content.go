package domain

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"slices"
	"strconv"
)

// MaxInlineBytes is the largest body that is sealed inside its event. Larger ones are blobs.
const MaxInlineBytes = 4 << 10

const (
	maxCorrelationBytes = 1 << 10
	maxPartFieldBytes   = 4 << 10
)

// Hash is a SHA-256 digest.
type Hash [sha256.Size]byte

func (h Hash) String() string { return hex.EncodeToString(h[:]) }

// MarshalText writes the digest in hexadecimal.
func (h Hash) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h[:]), nil }

// UnmarshalText reads a digest in hexadecimal.
func (h *Hash) UnmarshalText(text []byte) error {
	if len(text) != hex.EncodedLen(len(h)) {
		return fmt.Errorf("a hash has %d hexadecimal digits, not %d", hex.EncodedLen(len(h)), len(text))
	}
	_, err := hex.Decode(h[:], text)
	return err
}

// Content is what a message says. It never changes, copies of an object share it,
// and the log holds it only in sealed form.
type Content struct {
	Attributes     Attributes `json:"attributes,omitempty"`
	Payload        Payload    `json:"payload,omitzero"`
	CorrelationID  string     `json:"correlationId,omitempty"`
	CorrelationTag string     `json:"correlationTag,omitempty"`
}

// Payload is an object's body. With no parts there is none.
//
// Uploaded parts come first, then linked ones. The uploaded payload is, byte for byte,
// each uploaded part's Head and body in turn, and then Tail.
type Payload struct {
	// ContentType is the multipart type, with its boundary, that frames the uploaded parts.
	// It is empty when at most one part was uploaded, on its own.
	ContentType string `json:"contentType,omitempty"`
	Parts       []Part `json:"parts,omitempty"`
	Tail        []byte `json:"tail,omitempty"` // the closing delimiter and what follows it
}

// Part is one first-level item of a payload.
type Part struct {
	ContentType     string `json:"contentType"`
	ContentID       string `json:"contentId,omitempty"` // without angle brackets
	ContentLocation string `json:"contentLocation,omitempty"`
	Disposition     string `json:"disposition,omitempty"` // the Content-Disposition header
	FileName        string `json:"fileName,omitempty"`    // decoded, and not safe as a path
	FileIcon        string `json:"fileIcon,omitempty"`
	Head            []byte `json:"head,omitempty"` // the delimiter and headers before the body

	// Link is where the depositor said the file is. It stays once the file is stored.
	Link       string `json:"link,omitempty"`
	LinkExpiry string `json:"linkExpiry,omitempty"`
	LinkSize   int64  `json:"linkSize,omitempty"` // as the depositor gave it

	Body Body `json:"body,omitzero"` // zero while the part is only a link
}

// Body is the bytes of a part, free of any transfer encoding.
type Body struct {
	Size   int64  `json:"size"`
	SHA256 Hash   `json:"sha256"`
	Inline []byte `json:"inline,omitempty"`
	Blob   string `json:"blob,omitempty"` // the name in the blob store; empty if the bytes are inline
}

// InlineBody holds up to MaxInlineBytes.
func InlineBody(data []byte) Body {
	return Body{Size: int64(len(data)), SHA256: sha256.Sum256(data), Inline: data}
}

// Stored reports whether the store has the part's bytes, and not just a link to them.
func (p Part) Stored() bool { return p.Body.SHA256 != Hash{} }

// Size is the number of bytes stored.
func (p Payload) Size() int64 {
	var size int64
	for _, part := range p.Parts {
		size += part.Body.Size
	}
	return size
}

// Checked validates content from a request and returns it in its stored form.
func (c Content) Checked(limits Limits) (Content, error) {
	var err error
	if c.Attributes, err = c.Attributes.checked(limits.Attributes, limits.AttributeBytes); err != nil {
		return Content{}, err
	}
	if n := len(c.Payload.Parts); n > limits.Parts {
		return Content{}, ErrTooLarge.About("payload").Because("%d parts, and the limit is %d", n, limits.Parts)
	}
	type field struct {
		name, value string
		limit       int
	}
	fields := []field{
		{"correlationId", c.CorrelationID, maxCorrelationBytes},
		{"correlationTag", c.CorrelationTag, maxCorrelationBytes},
		{"payload Content-Type", c.Payload.ContentType, maxPartFieldBytes},
	}
	for _, p := range c.Payload.Parts {
		fields = append(fields,
			field{"payloadPart contentType", p.ContentType, maxPartFieldBytes},
			field{"payloadPart contentId", p.ContentID, maxPartFieldBytes},
			field{"payloadPart contentLocation", p.ContentLocation, maxPartFieldBytes},
			field{"payloadPart contentDisposition", p.Disposition, maxPartFieldBytes},
			field{"payloadPart file name", p.FileName, maxPartFieldBytes},
			field{"payloadPart fileIcon", p.FileIcon, maxPartFieldBytes},
			field{"payloadPart href", p.Link, maxPartFieldBytes},
			field{"payloadPart hrefExpiry", p.LinkExpiry, maxPartFieldBytes})
	}
	for _, f := range fields {
		if err := CheckText(f.name, f.value, f.limit); err != nil {
			return Content{}, err
		}
	}
	return c, nil
}

// Fingerprint is equal for two attempts at one deposit. It leaves out what may differ between
// them: the multipart framing, and whether a linked file could be fetched.
func (c Content) Fingerprint() Hash {
	fields := []string{c.CorrelationID, c.CorrelationTag, strconv.Itoa(len(c.Attributes))}
	for _, a := range c.Attributes {
		fields = append(append(fields, a.Name, strconv.Itoa(len(a.Values))), a.Values...)
	}
	for _, p := range c.Payload.Parts {
		if p.Link != "" {
			fields = append(fields, p.Link, "", "")
		} else {
			fields = append(fields, p.Body.SHA256.String(), p.ContentType, p.FileName)
		}
	}
	return hashFields(fields...)
}

func hashFields(fields ...string) Hash {
	var text []byte
	for _, field := range fields {
		text = append(append(strconv.AppendInt(text, int64(len(field)), 10), ':'), field...)
	}
	return sha256.Sum256(text)
}

// WithPart returns the content with one part replaced, leaving the original as it was.
func (c Content) WithPart(i int, part Part) Content {
	c.Payload.Parts = slices.Clone(c.Payload.Parts)
	c.Payload.Parts[i] = part
	return c
}

// Fetched returns a linked part with its file. What the content server calls the file
// counts only where the depositor said nothing, and only if it can be stored.
func (p Part) Fetched(body Body, contentType, fileName string) Part {
	p.Body = body
	if (p.ContentType == "" || p.ContentType == "application/octet-stream") && contentType != "" &&
		CheckLine("", contentType, maxPartFieldBytes) == nil {
		p.ContentType = contentType
	}
	if p.FileName == "" && CheckLine("", fileName, maxPartFieldBytes) == nil {
		p.FileName = fileName
	}
	return p
}
