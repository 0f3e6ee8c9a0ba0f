package mimeparts

import (
	"bytes"
	"io"
	"mime"
	"net/url"
	"strconv"
	"strings"

	"mcstore.example/mcstore/internal/codec/charset"
)

// A Header holds the header fields of a part, in order.
type Header []field

type field struct {
	name string
	raw  []byte // the whole field, with its name and line breaks
}

var unfolder = strings.NewReplacer("\r", "", "\n", "")

// Get returns the unfolded value of the first field with this name, or "".
// Raw bytes that are not UTF-8 are read as Windows-1252.
func (h Header) Get(name string) string {
	for _, f := range h {
		if strings.EqualFold(f.name, name) {
			_, value, _ := bytes.Cut(f.raw, []byte(":"))
			return unfolder.Replace(charset.DecodeLossy(bytes.TrimSpace(value), "utf-8"))
		}
	}
	return ""
}

// FileName returns the name that the sender gave the part, decoded but otherwise as it came, or "".
func (h Header) FileName() string {
	return FileName(h.Get("Content-Disposition"), h.Get("Content-Type"))
}

// FileName returns the decoded name in a Content-Disposition, or else in a Content-Type, or "".
func FileName(disposition, contentType string) string {
	if name := Parse(disposition).FileName(); name != "" {
		return name
	}
	return Parse(contentType).text("name")
}

func (f field) describesEncodedBody() bool {
	return strings.EqualFold(f.name, "Content-Transfer-Encoding") || strings.EqualFold(f.name, "Content-Length")
}

// A Value is a parsed Content-Type or Content-Disposition.
type Value struct {
	Type   string // in lower case
	params []param
	cut    bool // it has more than maxParams, and the rest were not read
}

type param struct{ name, value string }

// Parse reads a header value with parameters. It never fails, where
// mime.ParseMediaType would give up on what real clients send: unquoted
// specials, curly quotes, stray semicolons and repeated parameters. It reads no more than 256 parameters.
func Parse(value string) Value {
	first, rest, _ := strings.Cut(value, ";")
	v := Value{Type: strings.ToLower(strings.TrimSpace(first))}
	for {
		name, after, ok := strings.Cut(rest, "=")
		if v.cut = ok && len(v.params) == maxParams; !ok || v.cut {
			return v
		}
		p := param{name: strings.ToLower(strings.TrimSpace(name[strings.LastIndexByte(name, ';')+1:]))}
		p.value, rest = cutParamValue(strings.TrimLeft(after, " \t"))
		v.params = append(v.params, p)
	}
}

// checkValue refuses a Content-Type or Content-Disposition of which [Parse] would not read all.
func checkValue(name, value string) error {
	if len(value) > MaxHeaderBytes {
		return tooLarge(name, MaxHeaderBytes, "bytes")
	}
	if strings.Count(value, "=") > maxParams && Parse(value).cut {
		return tooLarge(name, maxParams, "parameters")
	}
	return nil
}

func cutParamValue(s string) (value, rest string) {
	if !strings.HasPrefix(s, `"`) {
		value, rest, _ = strings.Cut(s, ";")
		return strings.Trim(value, " \t“”\""), rest
	}
	var unquoted []byte
	for i := 1; i < len(s); i++ {
		switch {
		case s[i] == '"':
			return string(unquoted), s[i+1:]
		case strings.HasPrefix(s[i:], `\"`), strings.HasPrefix(s[i:], `\\`): // any other backslash is part of a Windows path
			i++
		}
		unquoted = append(unquoted, s[i])
	}
	return strings.TrimSuffix(string(unquoted), "”"), ""
}

// IsMultipart reports whether the value is a multipart media type.
func (v Value) IsMultipart() bool { return strings.HasPrefix(v.Type, "multipart/") }

// Param returns the parameter with this lower-case name, or "".
func (v Value) Param(name string) string {
	for _, p := range v.params {
		if p.name == name {
			return p.value
		}
	}
	return ""
}

// with formats the value with one parameter set. It returns "" if a name in it is malformed.
func (v Value) with(name, value string) string {
	params := map[string]string{}
	for _, p := range v.params {
		params[p.name] = v.Param(p.name)
	}
	params[name] = value
	return mime.FormatMediaType(v.Type, params)
}

// FileName returns the decoded filename parameter of a Content-Disposition, or "".
func (v Value) FileName() string { return v.text("filename") }

var wordDecoder = mime.WordDecoder{CharsetReader: func(label string, input io.Reader) (io.Reader, error) {
	data, err := io.ReadAll(input)
	label, _, _ = strings.Cut(label, "*") // RFC 2231 §5 adds a language
	return strings.NewReader(charset.DecodeLossy(data, label)), err
}}

// text returns a parameter that may be encoded as RFC 2231 says, or as RFC 2047 words.
func (v Value) text(name string) string {
	if text := v.extended(name); text != "" {
		return text
	}
	plain := charset.DecodeLossy([]byte(v.Param(name)), "utf-8")
	if text, err := wordDecoder.DecodeHeader(plain); err == nil {
		return charset.DecodeLossy([]byte(text), "utf-8")
	}
	return plain
}

// extended joins the sections name*0*, name*1… of RFC 2231 §4.1. A lone name* is its own first section.
func (v Value) extended(name string) string {
	var label string
	var data []byte
	for i := 0; ; i++ {
		key := name + "*" + strconv.Itoa(i)
		encoded := v.Param(key + "*")
		if i == 0 && encoded == "" {
			encoded = v.Param(name + "*")
		}
		if encoded == "" {
			literal := v.Param(key)
			if literal == "" {
				return charset.DecodeLossy(data, label)
			}
			data = append(data, literal...)
			continue
		}
		if pieces := strings.SplitN(encoded, "'", 3); i == 0 && len(pieces) == 3 {
			label, encoded = pieces[0], pieces[2]
		}
		if unescaped, err := url.PathUnescape(encoded); err == nil {
			encoded = unescaped
		}
		data = append(data, encoded...)
	}
}
