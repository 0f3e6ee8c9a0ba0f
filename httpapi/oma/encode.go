package oma

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"fmt"
	"reflect"
	"strconv"
	"time"
)

// Encode returns doc in the given format, as UTF-8.
//
// In JSON a repeatable element is always an array, and an element of a type
// with no fields is null. In XML only the root element is qualified. A character
// that the format cannot hold becomes U+FFFD; [Decode] lets no such character in.
func Encode(format Format, doc Document) []byte {
	var buf bytes.Buffer
	EncodeTo(&buf, format, doc)
	return buf.Bytes()
}

// EncodeTo is [Encode] into a buffer that the caller can reuse.
func EncodeTo(buf *bytes.Buffer, format Format, doc Document) {
	root, v := doc.Root(), reflect.ValueOf(doc)
	if format == XML {
		buf.WriteString(xml.Header)
		writeElement(buf, root.Prefix+":"+root.Name, ` xmlns:`+root.Prefix+`="`+root.Namespace+`"`, v)
		return
	}
	write(buf, `{"`, root.Name, `":`)
	writeJSON(buf, v)
	buf.WriteByte('}')
}

func writeJSON(buf *bytes.Buffer, v reflect.Value) {
	switch v = reflect.Indirect(v); {
	case v.Kind() == reflect.Slice:
		buf.WriteByte('[')
		for i := range v.Len() {
			if i > 0 {
				buf.WriteByte(',')
			}
			writeJSON(buf, v.Index(i))
		}
		buf.WriteByte(']')
	case hasFields(v.Type()):
		writeJSONObject(buf, v)
	case v.Kind() == reflect.String, v.Type() == timeType:
		writeJSONString(buf, scalarText(v))
	default:
		buf.WriteString(scalarText(v))
	}
}

func writeJSONObject(buf *bytes.Buffer, v reflect.Value) {
	fields := layoutOf(v.Type()).fields
	switch {
	case len(fields) == 0:
		buf.WriteString("null")
		return
	case fields[0].content:
		writeJSON(buf, fields[0].in(v))
		return
	}
	buf.WriteByte('{')
	separator := `"`
	for i := range fields {
		f := &fields[i]
		if value := f.in(v); !f.omits(value) {
			write(buf, separator, f.name, `":`)
			writeJSON(buf, value)
			separator = `,"`
		}
	}
	buf.WriteByte('}')
}

func writeJSONString(buf *bytes.Buffer, s string) {
	if isPlain(s) {
		write(buf, `"`, s, `"`)
		return
	}
	encoder := json.NewEncoder(buf)
	encoder.SetEscapeHTML(false)
	_ = encoder.Encode(s)       // a string into a buffer cannot fail
	buf.Truncate(buf.Len() - 1) // the encoder's line break
}

func writeElement(buf *bytes.Buffer, name, namespace string, v reflect.Value) {
	write(buf, "<", name, namespace)
	if v = reflect.Indirect(v); hasFields(v.Type()) {
		writeXMLFields(buf, v)
	} else {
		buf.WriteByte('>')
		writeXMLText(buf, v)
	}
	write(buf, "</", name, ">")
}

// writeXMLFields writes the attributes of an open start tag, closes it, and writes the content.
func writeXMLFields(buf *bytes.Buffer, v reflect.Value) {
	l := layoutOf(v.Type())
	if l.xsiType != nil && !v.FieldByIndex(l.xsiType).IsZero() {
		buf.WriteString(` xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="`)
		writeXMLText(buf, v.FieldByIndex(l.xsiType))
		buf.WriteByte('"')
	}
	fields := l.fields
	for i := range fields {
		if f := &fields[i]; f.attribute && !f.omits(f.in(v)) {
			write(buf, " ", f.name, `="`)
			writeXMLText(buf, f.in(v))
			buf.WriteByte('"')
		}
	}
	buf.WriteByte('>')
	for i := range fields {
		f := &fields[i]
		switch value := f.in(v); {
		case f.attribute, f.omits(value):
		case f.content:
			writeXMLText(buf, value)
		case f.list:
			for j := range value.Len() {
				writeElement(buf, f.name, "", value.Index(j))
			}
		default:
			writeElement(buf, f.name, "", value)
		}
	}
}

func writeXMLText(buf *bytes.Buffer, v reflect.Value) {
	if s := scalarText(reflect.Indirect(v)); isPlain(s) {
		buf.WriteString(s)
	} else {
		_ = xml.EscapeText(buf, []byte(s)) // a buffer cannot fail; tabs and line breaks become references, and so survive
	}
}

// isPlain reports whether s can be written as it is in both formats.
func isPlain(s string) bool {
	for i := range len(s) {
		if c := s[i]; c < ' ' || c > '~' || c == '"' || c == '\\' || c == '<' || c == '>' || c == '&' {
			return false
		}
	}
	return true
}

func scalarText(v reflect.Value) string {
	switch {
	case v.Kind() == reflect.String:
		return v.String()
	case v.CanUint():
		return strconv.FormatUint(v.Uint(), 10)
	case v.Type() == timeType:
		return v.Interface().(time.Time).Format(time.RFC3339Nano)
	}
	return fmt.Sprint(v.Interface())
}

func write(buf *bytes.Buffer, pieces ...string) {
	for _, piece := range pieces {
		buf.WriteString(piece)
	}
}
