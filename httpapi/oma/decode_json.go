package oma

import (
	"bytes"
	"encoding/json"
	"reflect"
	"strconv"
	"strings"
	"unicode/utf16"
	"unicode/utf8"
)

// A jsonReader walks text that encoding/json has found well formed, and so checks no syntax itself.
// It exists because encoding/json takes none of the lenient forms, and replaces invalid text silently.
type jsonReader struct {
	budget
	strictness
	text []byte
	pos  int
}

// newJSONReader returns a reader at the start of the object that text holds.
func newJSONReader(text []byte) (*jsonReader, *FieldError) {
	if !json.Valid(text) {
		err := json.Unmarshal(text, new(json.RawMessage))
		if strings.HasSuffix(err.Error(), "exceeded max depth") {
			return nil, tooDeep()
		}
		return nil, invalid("is not well-formed JSON: %v", err)
	}
	r := &jsonReader{text: text}
	if r.peek() != '{' {
		return nil, invalid("must be a JSON object")
	}
	return r, nil
}

func readJSON(text []byte, root string, v reflect.Value) *FieldError {
	r, err := newJSONReader(text)
	if err != nil {
		return err
	}
	start := r.pos
	var roots, rootAt, known int
	var stranger string
	if err := r.members(func(name string) *FieldError {
		switch local := name[strings.IndexByte(name, ':')+1:]; {
		case strings.EqualFold(local, root):
			roots, rootAt = roots+1, r.pos
		case layoutOf(v.Type()).find(name) != nil:
			known++
		default:
			stranger = name
		}
		return r.skipExtra()
	}); err != nil {
		return err
	}
	r.extras = 0 // without a root wrapper, the same members are read again
	switch {
	case roots > 1:
		return invalid("is given twice")
	case roots == 1:
		r.pos = rootAt
	case known == 0 && stranger != "":
		return invalid("is missing: the body holds %.40q instead", stranger)
	default: // no root wrapper
		r.pos = start
	}
	return r.value(&field{}, v)
}

// value reads the next value into v, which is the field f or one of its items.
func (r *jsonReader) value(f *field, v reflect.Value) *FieldError {
	first, t := r.peek(), elemType(v.Type())
	switch {
	case first == 'n':
		if hasFields(t) && t.NumField() == 0 {
			allocate(v) // null is how an element with no fields is present
		}
		return r.skip()
	case t.Kind() == reflect.Slice:
		return r.list(f, v)
	case hasFields(t):
		defer r.enter(f)()
		return r.object(allocate(v))
	case first == '"':
		text, err := r.string()
		if err != nil {
			return err
		}
		return f.set(v, text)
	case (first == '{' || first == '[') && !f.embedJSON:
		return invalid("must be a single value, not an object or an array")
	}
	start := r.pos
	if err := r.skip(); err != nil {
		return err
	}
	return f.set(v, string(r.text[start:r.pos]))
}

func (r *jsonReader) list(f *field, list reflect.Value) *FieldError {
	read := func(item reflect.Value) *FieldError { return r.value(f, item) }
	if r.peek() != '[' {
		return r.appendItem(list, read)
	}
	for r.pos++; r.more(); {
		if r.peek() == 'n' {
			r.pos += len("null")
			if err := r.addListItem(); err != nil {
				return err
			}
		} else if err := r.appendItem(list, read); err != nil {
			return err
		}
	}
	return nil
}

func (r *jsonReader) object(v reflect.Value) *FieldError {
	l := layoutOf(v.Type())
	switch {
	case bytes.HasPrefix(r.text[r.pos:], []byte(`""`)): // an empty XML element, translated
		return r.skip()
	case r.peek() != '{':
		if f := l.shorthand(); f != nil {
			return r.value(f, f.in(v))
		}
		return invalid("must be an object")
	}
	var seen fieldSet
	return r.members(func(name string) *FieldError {
		f := l.find(name)
		if f == nil && r.closed {
			return unknownMember(name)
		} else if f == nil {
			return r.skipExtra()
		}
		if err := seen.add(f); err != nil {
			return err
		}
		return r.value(f, f.in(v)).within(f.name)
	})
}

// members calls visit with the reader at the value of each member of an object. Visit consumes the value.
func (r *jsonReader) members(visit func(name string) *FieldError) *FieldError {
	for r.pos++; r.more(); {
		name, err := r.string()
		if err != nil {
			return err
		}
		if len(name) > maxNameBytes {
			return invalid("has a member past the limit of %d bytes in a name", maxNameBytes)
		}
		r.peek()
		r.pos++ // the colon
		if err := visit(name); err != nil {
			return err
		}
	}
	return nil
}

// more moves to the next item of an array or object, or past its end.
func (r *jsonReader) more() bool {
	switch r.peek() {
	case ']', '}':
		r.pos++
		return false
	case ',':
		r.pos++
		r.peek()
	}
	return true
}

// peek moves past white space and returns the next byte.
func (r *jsonReader) peek() byte {
	for r.text[r.pos] <= ' ' {
		r.pos++
	}
	return r.text[r.pos]
}

func (r *jsonReader) skipExtra() *FieldError {
	if err := r.addExtras(1); err != nil {
		return err
	}
	return r.skip()
}

// skip moves past one value, and keeps nothing of it.
func (r *jsonReader) skip() *FieldError {
	for depth := 0; ; {
		switch r.peek() {
		case '"':
			r.quoted()
		case '{', '[':
			if depth++; depth >= maxNesting {
				return tooDeep()
			}
			r.pos++
		case '}', ']':
			depth--
			r.pos++
		case ',', ':':
			r.pos++
		default:
			r.pos += bytes.IndexAny(r.text[r.pos:], ",]} \t\r\n")
		}
		if depth == 0 {
			return nil
		}
	}
}

// quoted moves past a string and returns it with its quotes and escapes.
func (r *jsonReader) quoted() (raw []byte, escaped bool) {
	start := r.pos
	for r.pos++; r.text[r.pos] != '"'; r.pos++ {
		if r.text[r.pos] == '\\' {
			escaped = true
			r.pos++
		}
	}
	r.pos++
	return r.text[start:r.pos], escaped
}

// hasLoneSurrogate looks at the escapes of a well-formed string.
func hasLoneSurrogate(raw []byte) bool {
	unitAt := func(i int) rune {
		if !bytes.HasPrefix(raw[i:], []byte(`\u`)) {
			return 0
		}
		unit, _ := strconv.ParseUint(string(raw[i+2:i+6]), 16, 16)
		return rune(unit)
	}
	for i := 0; i < len(raw); i++ {
		if raw[i] != '\\' {
			continue
		}
		if first := unitAt(i); utf16.IsSurrogate(first) {
			if i += len(`\ud800`); utf16.DecodeRune(first, unitAt(i)) == utf8.RuneError {
				return true
			}
		}
		i++ // the escaped character may be a backslash
	}
	return false
}

func (r *jsonReader) string() (string, *FieldError) {
	raw, escaped := r.quoted()
	if !escaped || !utf8.Valid(raw) { // invalid bytes are kept for checkText to report
		return string(raw[1 : len(raw)-1]), nil
	}
	var text string
	if err := json.Unmarshal(raw, &text); err != nil {
		return "", invalid("is not a string: %v", err)
	}
	if strings.ContainsRune(text, utf8.RuneError) && hasLoneSurrogate(raw) {
		return "", loneSurrogate()
	}
	return text, nil
}

// CheckJSON applies the checks of [Decode] to a UTF-8 JSON object that is no OMA document: syntax,
// limits, and text that encoding/json would alter or XML could not hold. The error is a [*FieldError].
func CheckJSON(text []byte) error {
	r, err := newJSONReader(text)
	if err == nil {
		err = r.checkStrings(0)
	}
	if err != nil {
		return err.within("body")
	}
	return nil
}

func (r *jsonReader) checkStrings(depth int) *FieldError {
	switch first := r.peek(); {
	case depth > maxNesting:
		return tooDeep()
	case first == '{':
		return r.members(func(name string) *FieldError {
			if r.extras++; r.extras > maxExtras {
				return invalid("takes the document past %d members", maxExtras)
			}
			return r.checkStrings(depth + 1).within(name)
		})
	case first == '[':
		for r.pos++; r.more(); {
			if err := r.addListItem(); err != nil {
				return err
			}
			if err := r.checkStrings(depth + 1); err != nil {
				return err
			}
		}
		return nil
	case first == '"':
		text, err := r.string()
		if err != nil {
			return err
		}
		return checkText(text)
	}
	return r.skip()
}
