package rest

import (
	"cmp"
	"fmt"
	"reflect"
	"strings"

	"github.com/danielgtaylor/huma/v2"

	"mcstore.example/mcstore/domain"
)

// A boundsCheck holds a decoded OMA document, or a part of one, to the lengths and counts in its schema.
// Huma's validation would refuse the spellings that the codec tolerates, and would decode the body a second time.
type boundsCheck func(reflect.Value) error

func (s *Server) boundsOfDocument(t reflect.Type) boundsCheck {
	return s.boundsOf(t, s.element(t), documentOf(t).Root().Name)
}

// boundsOf returns nil if there is nothing to check. It passes over a field with the tag
// checkedBy:"domain", whose bounds apply once the domain has normalised it, or to each item of a bulk request on its own.
func (s *Server) boundsOf(t reflect.Type, schema *huma.Schema, path string) boundsCheck {
	t, schema = pointee(t), s.resolve(schema)
	var checks []boundsCheck
	if least, most := cmp.Or(schema.MinLength, schema.MinItems), cmp.Or(schema.MaxLength, schema.MaxItems); t.Kind() != reflect.Struct && cmp.Or(least, most) != nil {
		checks = append(checks, func(v reflect.Value) error { return checkLength(v, least, most, path) })
	}
	switch t.Kind() {
	case reflect.Slice:
		if check := s.boundsOf(t.Elem(), schema.Items, path); check != nil {
			checks = append(checks, func(list reflect.Value) (err error) {
				for i := 0; i < list.Len() && err == nil; i++ {
					err = check(list.Index(i))
				}
				return err
			})
		}
	case reflect.Struct:
		for f := range t.Fields() {
			name, _, _ := strings.Cut(f.Tag.Get("json"), ",")
			if schema.Properties[name] == nil || f.Tag.Get("checkedBy") == "domain" {
				continue
			}
			if check := s.boundsOf(f.Type, schema.Properties[name], path+"."+name); check != nil {
				checks = append(checks, func(v reflect.Value) error { return check(v.FieldByIndex(f.Index)) })
			}
		}
	default:
	}
	if checks == nil {
		return nil
	}
	return func(v reflect.Value) (err error) {
		v = reflect.Indirect(v)
		for i := 0; i < len(checks) && v.IsValid() && err == nil; i++ {
			err = checks[i](v)
		}
		return err
	}
}

func checkLength(v reflect.Value, least, most *int, path string) error {
	switch n := v.Len(); {
	case least != nil && n < *least:
		return Invalid(path, "is required")
	case most == nil || n <= *most:
		return nil
	case v.Kind() == reflect.String:
		return Invalid(path, fmt.Sprintf("%d bytes long, and the limit is %d", n, *most))
	default:
		return domain.ErrTooLarge.About(path).Because("%d items, and the limit is %d", n, *most)
	}
}

// LimitItems is the tag maxItems for a member of T whose limit is a setting. Call it before any operation uses T.
func LimitItems[T any](s *Server, member string, most int) {
	s.resolve(s.schemaOf(reflect.TypeFor[T]())).Properties[member].MaxItems = &most
}
