// Package xmltokens reads the tokens of an XML document within limits. encoding/xml builds every attribute and
// namespace declaration of a tag before it returns, at about a hundred times their size, so those are counted first.
package xmltokens

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
)

// Limits on one element. A caller bounds depth and the number of elements, as it knows what it keeps.
const (
	MaxAttributes = 256 // namespace declarations included
	MaxNameBytes  = 1024
)

// ErrLimit means that an element is past a limit. The error that wraps it says which.
var ErrLimit = errors.New("an element past the limit")

// A Reader yields the tokens of a document.
type Reader struct {
	text    []byte
	decoder *xml.Decoder
}

// NewReader reads text that is in UTF-8, whatever its declaration says.
func NewReader(text []byte) *Reader {
	decoder := xml.NewDecoder(bytes.NewReader(text))
	decoder.CharsetReader = func(_ string, alreadyUTF8 io.Reader) (io.Reader, error) { return alreadyUTF8, nil }
	return &Reader{text, decoder}
}

// Offset is where in the text the last token ended.
func (r *Reader) Offset() int64 { return r.decoder.InputOffset() }

// Token is [xml.Decoder.Token].
func (r *Reader) Token() (xml.Token, error) {
	if hasTooManyAttributes(r.text[r.Offset():]) {
		return nil, fmt.Errorf("%w of %d attributes and namespace declarations", ErrLimit, MaxAttributes)
	}
	token, err := r.decoder.Token()
	if start, ok := token.(xml.StartElement); ok {
		longest := len(start.Name.Local)
		for _, attribute := range start.Attr {
			longest = max(longest, len(attribute.Name.Local))
		}
		if longest > MaxNameBytes {
			return nil, fmt.Errorf("%w of %d bytes in a name", ErrLimit, MaxNameBytes)
		}
	}
	return token, err
}

// hasTooManyAttributes looks at the start tag, if any, that text begins with. Each attribute has one quoted value.
func hasTooManyAttributes(text []byte) bool {
	if len(text) < 2 || text[0] != '<' || text[1] == '!' || text[1] == '?' {
		return false
	}
	for range MaxAttributes + 1 {
		next := bytes.IndexAny(text, `"'>`)
		if next < 0 || text[next] == '>' {
			return false
		}
		_, text, _ = bytes.Cut(text[next+1:], text[next:next+1])
	}
	return true
}
