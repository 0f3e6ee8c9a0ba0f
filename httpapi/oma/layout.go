package oma

import (
	"reflect"
	"strings"
	"sync"
	"time"
)

// A layout is what the tags of one struct type say.
type layout struct {
	fields  []field // in document order
	aliases []field
	xsiType []int // the index of the field that holds the element's xsi:type, or nil
}

type field struct {
	name      string
	path      []int // indexes from the struct down to the value; longer than one only for an alias
	id        int   // unique in its layout
	list      bool
	omitEmpty bool
	attribute bool
	content   bool
	url       bool
	embedJSON bool
	closed    bool
	enum      []string
}

var (
	layouts  sync.Map // reflect.Type → *layout
	timeType = reflect.TypeFor[time.Time]()
)

func layoutOf(t reflect.Type) *layout {
	if known, ok := layouts.Load(t); ok {
		return known.(*layout)
	}
	l := new(layout)
	for i := range t.NumField() {
		l.add(t.Field(i))
	}
	layouts.Store(t, l)
	return l
}

func (l *layout) add(sf reflect.StructField) {
	name, options, _ := strings.Cut(sf.Tag.Get("json"), ",")
	if sf.Tag.Get("xml") == "xsi:type,attr" {
		l.xsiType = sf.Index
	}
	if name == "" || name == "-" {
		return
	}
	f := field{
		name:      name,
		path:      sf.Index,
		id:        len(l.fields) + len(l.aliases),
		list:      sf.Type.Kind() == reflect.Slice,
		omitEmpty: strings.HasPrefix(options, "omit"),
		attribute: strings.HasSuffix(sf.Tag.Get("xml"), ",attr"),
		content:   sf.Tag.Get("xml") == ",chardata",
		url:       sf.Tag.Get("format") == "uri-reference",
		embedJSON: sf.Tag.Get("embed") == "json",
		closed:    sf.Tag.Get("unknown") == "refuse",
		enum:      tagList(sf, "enum"),
	}
	l.fields = append(l.fields, f)
	for _, alias := range tagList(sf, "alias") {
		target := f
		name, inner, nested := strings.Cut(alias, "=")
		if nested {
			target = *layoutOf(elemType(sf.Type)).find(inner)
			target.path = append([]int{sf.Index[0]}, target.path...)
		}
		target.name, target.id = name, len(l.fields)+len(l.aliases)
		l.aliases = append(l.aliases, target)
	}
}

func tagList(sf reflect.StructField, key string) []string {
	return strings.FieldsFunc(sf.Tag.Get(key), func(r rune) bool { return r == ',' })
}

// find returns the field with this name or alias in any letter case, or nil.
func (l *layout) find(name string) *field {
	if f := findField(l.fields, name); f != nil {
		return f
	}
	return findField(l.aliases, name)
}

func findField(fields []field, name string) *field {
	for i := range fields {
		if len(fields[i].name) == len(name) && strings.EqualFold(fields[i].name, name) {
			return &fields[i]
		}
	}
	return nil
}

// shorthand returns the field that a bare value given for the whole struct
// stands for, such as the URL of a reference or the list in a wrapper, or nil.
// It is the first field, if that is the only one required.
func (l *layout) shorthand() *field {
	if len(l.fields) == 0 || l.fields[0].omitEmpty {
		return nil
	}
	for _, f := range l.fields[1:] {
		if !f.omitEmpty {
			return nil
		}
	}
	return &l.fields[0]
}

// in returns the field's place in the struct v, allocating what leads to it.
func (f *field) in(v reflect.Value) reflect.Value {
	for _, i := range f.path {
		v = allocate(v).Field(i)
	}
	return v
}

// omits reports whether v is left out of a document.
func (f *field) omits(v reflect.Value) bool {
	switch {
	case v.Kind() == reflect.Pointer:
		return v.IsNil()
	case f.list:
		return f.omitEmpty && v.Len() == 0
	}
	return f.omitEmpty && v.IsZero()
}

// allocate returns what v points to, creating it if need be, or v itself if it is no pointer.
func allocate(v reflect.Value) reflect.Value {
	if v.Kind() != reflect.Pointer {
		return v
	}
	if v.IsNil() {
		v.Set(reflect.New(v.Type().Elem()))
	}
	return v.Elem()
}

func elemType(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

func hasFields(t reflect.Type) bool { return t.Kind() == reflect.Struct && t != timeType }
