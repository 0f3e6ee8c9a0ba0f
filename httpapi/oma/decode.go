package oma

import (
	"bytes"
	"errors"
	"fmt"
	"reflect"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"mcstore.example/mcstore/internal/codec/charset"
	"mcstore.example/mcstore/internal/codec/xmltokens"
)

// Limits of [Decode], which keep its time and memory in proportion to real documents.
const (
	maxNesting   = 64
	MaxListItems = 200_000 // in all the lists of a document together
	maxExtras    = 200_000 // unknown members and elements, XML attributes and comments together
	maxNameBytes = xmltokens.MaxNameBytes
)

// A FieldError says what is wrong with a document, and where.
type FieldError struct {
	Field  string   // a path such as object.flags.flag[2]
	Reason string   // reads on from the field: "is not a whole number"
	Valid  []string // the allowed values, if the field is an enumeration
}

func (e *FieldError) Error() string { return e.Field + " " + e.Reason }

// Decode reads data into doc, which must be a pointer. The label is the charset
// parameter of the body's media type, if any. An empty format is told from the
// first character. Every error is a [*FieldError].
//
// Decode is lenient where the meaning is plain. It takes any character encoding,
// names and enumerations in any letter case, unknown members, any XML namespace
// or order, and in JSON a missing root wrapper, a bare value for an array, null
// for absent, and quoted numbers and booleans. It refuses text that either format
// could not give back, and a document past its limits on depth, names, list items and unknown members.
// It does not check that required fields are present.
func Decode(format Format, data []byte, label string, doc Document) error {
	if format == "" {
		format = Sniff(data)
	}
	toUTF8, read := charset.Decode, readJSON
	if format == XML {
		toUTF8, read = charset.DecodeXML, readXML
	}
	root, v := doc.Root().Name, reflect.ValueOf(doc).Elem()
	text, err := toUTF8(data, label)
	switch {
	case err != nil:
		// Reading the raw bytes finds the field that holds the invalid ones.
		if errors.Is(err, charset.ErrInvalid) && !utf8.Valid(data) {
			if located := read(data, root, v); located != nil && located.Field != "" {
				return located.within(root)
			}
		}
		return &FieldError{Field: root, Reason: "has " + err.Error()}
	case len(bytes.TrimSpace(text)) == 0:
		return &FieldError{Field: root, Reason: "is missing: the body is empty"}
	}
	if err := read(text, root, v); err != nil {
		return err.within(root)
	}
	return nil
}

// Sniff tells the format of a document that came without a media type.
func Sniff(data []byte) Format {
	if i := bytes.IndexAny(data, "<{"); i >= 0 && data[i] == '<' {
		return XML
	}
	return JSON
}

func invalid(format string, args ...any) *FieldError {
	return &FieldError{Reason: fmt.Sprintf(format, args...)}
}

// within puts name in front of the path, as the error travels up to the root.
func (e *FieldError) within(name string) *FieldError {
	if e == nil {
		return nil
	}
	if e.Field != "" && e.Field[0] != '[' {
		name += "."
	}
	e.Field = name + e.Field
	return e
}

// A budget counts what a document has used of the limits.
type budget struct{ listItems, extras int }

// addExtras counts what takes time to read, but is in no list.
func (b *budget) addExtras(n int) *FieldError {
	if b.extras += n; b.extras > maxExtras {
		return invalid("takes the document past %d unknown members, XML attributes and comments", maxExtras)
	}
	return nil
}

func (b *budget) addListItem() *FieldError {
	if b.listItems++; b.listItems > MaxListItems {
		return invalid("takes the document past %d list items", MaxListItems)
	}
	return nil
}

// appendItem adds an item to the list and has read fill it.
func (b *budget) appendItem(list reflect.Value, read func(item reflect.Value) *FieldError) *FieldError {
	if err := b.addListItem(); err != nil {
		return err
	}
	n := list.Len()
	if n == list.Cap() {
		list.Grow(max(1, min(n, MaxListItems-n))) // append's smaller steps would copy a long list five times over
	}
	list.SetLen(n + 1)
	if err := read(list.Index(n)); err != nil {
		return err.within("[" + strconv.Itoa(n) + "]")
	}
	return nil
}

// A strictness knows whether the reader is within a field that refuses unknown members.
type strictness struct{ closed bool }

// enter returns the function that leaves the field.
func (w *strictness) enter(f *field) func() {
	was := w.closed
	w.closed = was || f.closed
	return func() { w.closed = was }
}

func unknownMember(name string) *FieldError {
	return invalid("has the unknown member %.40q, and ignoring it could change what is selected", name)
}

func tooDeep() *FieldError { return invalid("is nested more than %d levels deep", maxNesting) }

// A fieldSet remembers the fields of one struct that have been read, so that a second value cannot silently replace the first.
type fieldSet uint64

func (s *fieldSet) add(f *field) *FieldError {
	if !f.list && *s&(1<<f.id) != 0 {
		return invalid("is given twice").within(f.name)
	}
	*s |= 1 << f.id
	return nil
}

// set stores text in v, which is the field f or one of its items.
// Text that is blank leaves a number, boolean, time or enumeration absent.
func (f *field) set(v reflect.Value, text string) *FieldError {
	if err := checkText(text); err != nil {
		return err
	}
	isString := elemType(v.Type()).Kind() == reflect.String
	if isString && len(f.enum) == 0 {
		if f.url {
			text = strings.TrimSpace(text)
		}
		allocate(v).SetString(text)
		return nil
	}
	if text = strings.TrimSpace(text); text == "" {
		return nil
	}
	if isString {
		return f.setEnum(allocate(v), text)
	}
	return setParsed(allocate(v), text)
}

func (f *field) setEnum(v reflect.Value, text string) *FieldError {
	for _, valid := range f.enum {
		if strings.EqualFold(valid, text) {
			v.SetString(valid)
			return nil
		}
	}
	return &FieldError{Reason: fmt.Sprintf("is %.40q, not one of %s", text, strings.Join(f.enum, ", ")), Valid: f.enum}
}

func setParsed(v reflect.Value, text string) *FieldError {
	whole := strings.TrimSuffix(text, ".0") // as libraries that hold every number as a float write it
	switch {
	case v.Kind() == reflect.Bool:
		b, err := strconv.ParseBool(strings.ToLower(text))
		if err != nil {
			return invalid("is %.40q, not true or false", text)
		}
		v.SetBool(b)
	case v.CanUint():
		n, err := strconv.ParseUint(strings.TrimPrefix(whole, "+"), 10, v.Type().Bits())
		if err != nil {
			return invalid("is %.40q, not a whole number from 0 to %d", text, ^uint64(0)>>(64-v.Type().Bits()))
		}
		v.SetUint(n)
	case v.CanInt():
		n, err := strconv.ParseInt(whole, 10, v.Type().Bits())
		if err != nil {
			return invalid("is %.40q, not a whole number", text)
		}
		v.SetInt(n)
	default:
		t, err := ParseTime(text)
		if err != nil {
			return invalid("is %.40q, not a time such as 2026-03-01T12:00:00Z", text)
		}
		v.Set(reflect.ValueOf(t))
	}
	return nil
}

// ParseTime reads an xsd:dateTimeStamp. The zone is required; the seconds, the T, and the colon in the zone are not.
func ParseTime(text string) (time.Time, error) {
	upper := strings.Replace(strings.ToUpper(strings.TrimSpace(text)), " ", "T", 1)
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", "2006-01-02T15:04:05Z0700"} {
		if t, err := time.Parse(layout, upper); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("%.40q is not a time with a zone, such as 2026-03-01T12:00:00Z", text)
}

// checkText refuses what XML 1.0 cannot hold, so that whatever is accepted can be returned in both formats.
func checkText(text string) *FieldError {
	if !utf8.ValidString(text) {
		return invalid("is not valid UTF-8")
	}
	for _, r := range text {
		if (r < ' ' && r != '\t' && r != '\n' && r != '\r') || r == 0xFFFE || r == 0xFFFF {
			return invalid("contains the character %U, which is not allowed", r)
		}
	}
	return nil
}

func loneSurrogate() *FieldError { return invalid("contains a lone surrogate") }
