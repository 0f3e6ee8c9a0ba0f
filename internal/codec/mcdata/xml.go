package mcdata

import (
	"bytes"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"iter"
	"strings"

	"mcstore.example/mcstore/internal/codec/charset"
	"mcstore.example/mcstore/internal/codec/xmltokens"
)

const (
	// MaxXMLBytes is the size of the largest XML document that is read.
	MaxXMLBytes = 1 << 20
	maxXMLDepth = 32
	// maxXMLNodes counts elements and attributes. The longest list of users that fits in MaxXMLBytes has fewer.
	maxXMLNodes = 100_000
)

// element is a node of a parsed document. Its methods accept nil, which is an absent element.
// Names match in any letter case.
type element struct {
	xml.StartElement
	text     []byte
	children []*element // without those of a foreign namespace, but with a profile's ruleset

	encrypted bool // it or something inside it is

	// Offsets in the document as UTF-8: of the start tag, the content, the end tag and what follows.
	start, inside, closing, end int64
}

// parseXML reads a document whose root has the given name, in whatever namespace.
func parseXML(data []byte, label, rootName string) (*element, error) {
	if len(data) > MaxXMLBytes {
		return nil, fmt.Errorf("%w: %s has %d bytes, and the limit is %d", ErrMalformed, rootName, len(data), MaxXMLBytes)
	}
	root, err := readTree(data, label)
	if err != nil {
		return nil, fmt.Errorf("%w: %s: %w", ErrMalformed, rootName, err)
	}
	switch {
	case root.is(rootName):
		return root, nil
	case root.is("EncryptedData"):
		return nil, root.checkClear()
	}
	return nil, fmt.Errorf("%w: the root element is %.40q, not %s", ErrMalformed, root.Name.Local, rootName)
}

func readTree(data []byte, label string) (*element, error) {
	text, err := charset.DecodeXML(data, label)
	if errors.Is(err, charset.ErrInvalid) {
		return nil, fmt.Errorf("%w; write the document in UTF-8, or declare the encoding that it has", err)
	} else if err != nil {
		return nil, err
	}
	var open []*element
	for tokens, nodes := xmltokens.NewReader(text), 0; ; {
		before := tokens.Offset()
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) {
			return nil, errors.New("the document is empty, or is not XML")
		} else if err != nil {
			return nil, err
		}
		last := len(open) - 1
		switch token := token.(type) {
		case xml.StartElement:
			if len(open) == maxXMLDepth {
				return nil, fmt.Errorf("elements are nested more than %d deep", maxXMLDepth)
			}
			if nodes += 1 + len(token.Attr); nodes > maxXMLNodes {
				return nil, fmt.Errorf("there are more than %d elements and attributes", maxXMLNodes)
			}
			e := &element{StartElement: token, start: before, inside: tokens.Offset()}
			e.encrypted = e.is("EncryptedData") || strings.EqualFold(e.attribute("type"), "Encrypted")
			open = append(open, e)
		case xml.CharData:
			if last >= 0 {
				open[last].text = append(open[last].text, token...)
			}
		case xml.EndElement:
			e := open[last]
			e.closing, e.end = before, tokens.Offset()
			if last == 0 {
				return e, nil
			}
			open = open[:last]
			open[last-1].adopt(e, open[0].Name.Space)
		}
	}
}

func (e *element) adopt(child *element, namespace string) {
	e.encrypted = e.encrypted || child.encrypted
	if space := child.Name.Space; space == namespace || space == "" || namespace == "" || space == policyNamespace {
		e.children = append(e.children, child)
	}
}

func (e *element) is(name string) bool { return strings.EqualFold(e.Name.Local, name) }

func (e *element) checkClear() error {
	if e.encrypted {
		return fmt.Errorf("%w in %.40q", ErrEncrypted, e.Name.Local)
	}
	return nil
}

func (e *element) attribute(name string) string {
	for _, a := range e.Attr {
		if strings.EqualFold(a.Name.Local, name) {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

// all yields the descendants with a name, in document order, without looking inside them.
func (e *element) all(name string) iter.Seq[*element] {
	return func(yield func(*element) bool) { e.visit(name, yield) }
}

func (e *element) visit(name string, yield func(*element) bool) bool {
	if e == nil {
		return true
	}
	for _, child := range e.children {
		if child.is(name) {
			if !yield(child) {
				return false
			}
		} else if !child.visit(name, yield) {
			return false
		}
	}
	return true
}

// child returns the first descendant with a name, or nil.
func (e *element) child(name string) *element {
	for found := range e.all(name) {
		return found
	}
	return nil
}

// value is the text of an element or of its wrapper, such as mcdataURI. It is empty if encrypted.
func (e *element) value() string {
	switch {
	case e == nil || e.encrypted:
		return ""
	case len(e.children) > 0:
		return e.children[0].value()
	}
	return string(bytes.TrimSpace(e.text))
}

// tag writes an element around markup, or nothing if there is none.
func tag(name string, markup ...string) string {
	inside := strings.Join(markup, "")
	if inside == "" {
		return ""
	}
	return "<" + name + ">" + inside + "</" + name + ">"
}

func document(root, namespace string, markup ...string) []byte {
	return fmt.Appendf(nil, "%s<%s xmlns=%q>%s</%[2]s>", xml.Header, root, namespace, strings.Join(markup, ""))
}

func escape(text string) string {
	var escaped strings.Builder
	_ = xml.EscapeText(&escaped, []byte(text)) // a Builder never fails
	return escaped.String()
}
