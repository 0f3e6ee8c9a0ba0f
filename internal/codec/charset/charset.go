// Package charset turns text in any common encoding into UTF-8.
//
// The encoding is taken from, in order: a byte-order mark, the caller's label
// (an IANA or WHATWG name, in any letter case), and the zero bytes that betray
// UTF-16. Text with none of these is UTF-8.
package charset

import (
	"bytes"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/ianaindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var (
	// ErrUnknown means that a label names no encoding that can be read.
	ErrUnknown = errors.New("unknown character set")
	// ErrInvalid means that the bytes are not text in their encoding.
	ErrInvalid = errors.New("invalid text")
)

const replacement = string(utf8.RuneError)

// A codec is a named encoding. The zero encoding is UTF-8.
type codec struct {
	name     string
	encoding encoding.Encoding
}

var (
	utf8Codec = codec{name: "UTF-8"}
	utf16BE   = codec{"UTF-16BE", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)}
	utf16LE   = codec{"UTF-16LE", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)}
	utf32BE   = codec{"UTF-32BE", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)}
	utf32LE   = codec{"UTF-32LE", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)}
)

// UTF-32LE comes before UTF-16LE, whose mark is a prefix of its own.
var byteOrderMarks = []struct {
	mark  string
	codec codec
}{
	{"\xef\xbb\xbf", utf8Codec},
	{"\xff\xfe\x00\x00", utf32LE},
	{"\x00\x00\xfe\xff", utf32BE},
	{"\xff\xfe", utf16LE},
	{"\xfe\xff", utf16BE},
}

// Decode returns data as UTF-8 without a byte-order mark, in the same memory if it is UTF-8 already. The
// label may be empty. The error wraps [ErrUnknown] or [ErrInvalid]; no character is ever replaced.
func Decode(data []byte, label string) ([]byte, error) {
	c, data, err := detect(data, label)
	if err != nil {
		return nil, err
	}
	if c.encoding == nil {
		if !utf8.Valid(data) {
			return nil, fmt.Errorf("%w: not %s", ErrInvalid, c.name)
		}
		return data, nil
	}
	text, err := c.encoding.NewDecoder().Bytes(data)
	if err != nil || c.replacedSomething(data, text) {
		return nil, fmt.Errorf("%w: not %s", ErrInvalid, c.name)
	}
	return text, nil
}

// DecodeLossy is [Decode] for indexing, where some text is better than none.
// Invalid bytes become U+FFFD and an unknown label is ignored. Text that should
// be UTF-8 but shows no sign of it is read as Windows-1252.
func DecodeLossy(data []byte, label string) string {
	c, body, err := detect(data, label)
	if err != nil {
		return DecodeLossy(data, "")
	}
	if c.encoding == nil && !utf8.Valid(body) && !hasMultibyteRune(body) {
		c.encoding = charmap.Windows1252
	}
	if c.encoding != nil {
		if text, err := c.encoding.NewDecoder().Bytes(body); err == nil {
			body = text
		}
	}
	return strings.ToValidUTF8(string(body), replacement)
}

// replacedSomething tells a U+FFFD that the decoder put in for invalid bytes
// from one that the author wrote: only the second survives a round trip.
func (c codec) replacedSomething(data, text []byte) bool {
	if !bytes.Contains(text, []byte(replacement)) {
		return false
	}
	again, err := c.encoding.NewEncoder().Bytes(text)
	return err != nil || !bytes.Equal(again, data)
}

func hasMultibyteRune(data []byte) bool {
	return bytes.ContainsFunc(data, func(r rune) bool { return r >= utf8.RuneSelf && r != utf8.RuneError })
}

// detect returns the encoding of data, and data without its byte-order mark.
func detect(data []byte, label string) (codec, []byte, error) {
	for _, bom := range byteOrderMarks {
		if rest, ok := bytes.CutPrefix(data, []byte(bom.mark)); ok {
			return bom.codec, rest, nil
		}
	}
	switch label = strings.ToLower(strings.Trim(label, " \t\"'")); label {
	case "":
		if startsLikeUTF16(data) {
			return utf16ByZeros(data), data, nil
		}
		return utf8Codec, data, nil
	case "utf-8", "utf8", "us-ascii", "ascii": // senders often label UTF-8 as ASCII
		return utf8Codec, data, nil
	case "utf-16", "utf16", "ucs-2", "iso-10646-ucs-2", "unicode":
		return utf16ByZeros(data), data, nil
	case "utf-32", "utf-32be":
		return utf32BE, data, nil
	case "utf-32le":
		return utf32LE, data, nil
	}
	// WHATWG first: it knows more spellings, and reads ISO-8859-1 as the Windows-1252 that senders mean.
	if e, err := htmlindex.Get(label); err == nil && e != encoding.Replacement {
		return codec{label, e}, data, nil
	}
	if e, err := ianaindex.IANA.Encoding(label); err == nil && e != nil {
		return codec{label, e}, data, nil
	}
	return codec{}, nil, fmt.Errorf("%w %.40q", ErrUnknown, label)
}

// startsLikeUTF16 reports whether the first two 16-bit units are both Latin characters in one byte order.
func startsLikeUTF16(data []byte) bool {
	if len(data) < 4 || len(data)%2 != 0 {
		return false
	}
	highFirst := data[0] == 0
	return (data[2] == 0) == highFirst && (data[1] == 0) != highFirst && (data[3] == 0) != highFirst
}

// utf16ByZeros picks the byte order that puts most zeros in the high bytes,
// and big-endian when nothing tells (RFC 2781 §4.3).
func utf16ByZeros(data []byte) codec {
	var zeros [2]int
	for i, b := range data {
		if b == 0 {
			zeros[i%2]++
		}
	}
	if zeros[1] > zeros[0] {
		return utf16LE
	}
	return utf16BE
}
