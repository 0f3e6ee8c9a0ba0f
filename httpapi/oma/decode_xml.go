package oma

import (
	"bytes"
	"encoding/xml"
	"errors"
	"io"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"

	"mcstore.example/mcstore/internal/codec/xmltokens"
)

type xmlReader struct {
	budget
	strictness
	text   []byte
	tokens *xmltokens.Reader
	depth  int
}

func readXML(text []byte, root string, v reflect.Value) *FieldError {
	r := &xmlReader{text: text, tokens: xmltokens.NewReader(text)}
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
	if err := r.addExtras(1); err != nil {
		return err
	}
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
		from := r.tokens.Offset()
		token, err := r.tokens.Token()
		if errors.Is(err, io.EOF) { // only outside the root: inside, the end is a syntax error
			return string(text), nil
		} else if errors.Is(err, xmltokens.ErrLimit) {
			return "", invalid("has %v", err)
		} else if err != nil {
			return "", invalid("is not well-formed: %.200s", err.Error())
		}
		raw := r.text[from:r.tokens.Offset()]
		switch token := token.(type) {
		case xml.Directive:
			return "", invalid("has a DTD, which is not allowed")
		case xml.Comment, xml.ProcInst:
			if err := r.addExtras(1); err != nil {
				return "", err
			}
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
			if err := r.addExtras(len(token.Attr)); err != nil {
				return "", err
			}
			if err := visit(token); err != nil {
				return "", err
			}
		}
	}
}

// refersToSurrogate finds references to U+D800–U+DFFF, which encoding/xml turns into U+FFFD silently.
func refersToSurrogate(raw []byte) bool {
	if bytes.HasPrefix(raw, []byte("<![CDATA[")) {
		return false
	}
	for {
		_, reference, found := bytes.Cut(raw, []byte("&#"))
		if !found {
			return false
		}
		var digits []byte
		digits, raw, _ = bytes.Cut(reference, []byte(";"))
		base := 10
		if hex, ok := bytes.CutPrefix(digits, []byte("x")); ok {
			digits, base = hex, 16
		}
		if r, err := strconv.ParseInt(string(digits), base, 32); err == nil && utf16.IsSurrogate(rune(r)) {
			return true
		}
	}
}
