package oma

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"reflect"
	"regexp"
	"strings"
	"unicode/utf8"
)

type xmlReader struct {
	budget
	wariness
	text    []byte
	decoder *xml.Decoder
	depth   int
}

func readXML(text []byte, root string, v reflect.Value) *FieldError {
	r := &xmlReader{text: text, decoder: xml.NewDecoder(bytes.NewReader(text))}
	r.decoder.CharsetReader = func(_ string, alreadyUTF8 io.Reader) (io.Reader, error) { return alreadyUTF8, nil }
	found := false
	stray, err := r.content(func(start xml.StartElement) *FieldError {
		if found {
			return invalid("is followed by another element")
		}
		found = true
		if strings.EqualFold(start.Name.Local, root) {
			return r.element(&field{}, v, start)
		}
		if f := findField(layoutOf(v.Type()).aliases, start.Name.Local); f != nil {
			return r.element(f, f.in(v), start)
		}
		return invalid("is missing: the body holds %.40q instead", start.Name.Local)
	})
	if err == nil && (!found || strings.TrimSpace(stray) != "") {
		return invalid("is not well-formed XML: there must be one root element, and no text outside it")
	}
	return err
}

// element reads the element that start opened into v, which is the field f or one of its items.
func (r *xmlReader) element(f *field, v reflect.Value, start xml.StartElement) *FieldError {
	switch t := elemType(v.Type()); {
	case t.Kind() == reflect.Slice:
		return r.appendItem(v, func(item reflect.Value) *FieldError { return r.element(f, item, start) })
	case hasFields(t):
		defer r.enter(f)()
		return r.fields(allocate(v), start)
	}
	text, err := r.content(func(child xml.StartElement) *FieldError {
		return invalid("must be text, but holds the element %.40q", child.Name.Local)
	})
	if err != nil {
		return err
	}
	return f.set(v, text)
}

func (r *xmlReader) fields(v reflect.Value, start xml.StartElement) *FieldError {
	l := layoutOf(v.Type())
	for _, attr := range start.Attr {
		if f := l.find(attr.Name.Local); f != nil && f.attribute {
			if err := f.set(f.in(v), attr.Value); err != nil {
				return err.within(f.name)
			}
		}
	}
	var seen fieldSet
	text, err := r.content(func(child xml.StartElement) *FieldError {
		f := l.find(child.Name.Local)
		if f == nil && r.closed {
			return unknownMember(child.Name.Local)
		} else if f == nil {
			return r.skip(child)
		}
		if err := seen.add(f); err != nil {
			return err
		}
		return r.element(f, f.in(v), child).within(f.name)
	})
	if err != nil || strings.TrimSpace(text) == "" {
		return err
	}
	f := l.shorthand()
	if f == nil || f.list || seen != 0 || hasFields(elemType(f.in(v).Type())) {
		return invalid("must hold elements, not text")
	}
	return f.set(f.in(v), text)
}

func (r *xmlReader) skip(xml.StartElement) *FieldError {
	_, err := r.content(r.skip)
	return err
}

// content reads to the end of the current element and returns its own text. Visit consumes each child.
func (r *xmlReader) content(visit func(child xml.StartElement) *FieldError) (string, *FieldError) {
	if r.depth++; r.depth > maxNesting {
		return "", tooDeep()
	}
	defer func() { r.depth-- }()
	var text []byte
	for {
		from := r.decoder.InputOffset()
		token, err := r.decoder.Token()
		if errors.Is(err, io.EOF) { // only outside the root: inside, the end is a syntax error
			return string(text), nil
		} else if err != nil {
			return "", invalid("is not well-formed: %.200s", err.Error())
		}
		raw := r.text[from:r.decoder.InputOffset()]
		switch token := token.(type) {
		case xml.Directive:
			return "", invalid("has a DTD, which is not allowed")
		case xml.EndElement:
			return string(text), nil
		case xml.CharData:
			if bytes.ContainsRune(token, utf8.RuneError) && refersToSurrogate(raw) {
				return "", loneSurrogate()
			}
			text = append(text, token...)
		case xml.StartElement:
			if refersToSurrogate(raw) {
				return "", loneSurrogate()
			}
			if err := visit(token); err != nil {
				return "", err
			}
		}
	}
}

// surrogateReference matches references to U+D800–U+DFFF (55296–57343), which encoding/xml turns into U+FFFD silently.
var surrogateReference = regexp.MustCompile(`&#(x0*[dD][89a-fA-F][[:xdigit:]]{2}|0*(5529[6-9]|55[3-9]\d\d|56\d{3}|57[0-2]\d\d|573[0-3]\d|5734[0-3]));`)

func refersToSurrogate(raw []byte) bool {
	return bytes.Contains(raw, []byte("&#")) && !bytes.HasPrefix(raw, []byte("<![CDATA[")) && surrogateReference.Match(raw)
}
