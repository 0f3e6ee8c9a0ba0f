package extract

import (
	"io"
	"iter"
	"mime"
	"net/url"
	"strconv"
	"strings"

	"mcstore.example/mcstore/internal/charset"
)

// header is the value of a MIME header with parameters. Package mime is too strict to index by:
// it drops all parameters when one is malformed, and names in most character sets.
type header string

// value is what comes before the parameters, in lower case.
func (h header) value() string {
	value, _, _ := strings.Cut(string(h), ";")
	return strings.ToLower(strings.TrimSpace(value))
}

var unquoter = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// params yields each name, in lower case, and its value.
func (h header) params() iter.Seq2[string, string] {
	return func(yield func(string, string) bool) {
		_, rest, _ := strings.Cut(string(h), ";")
		for rest != "" {
			end := paramEnd(rest)
			name, value, _ := strings.Cut(rest[:end], "=")
			rest = rest[min(end+1, len(rest)):]
			value, quoted := strings.CutPrefix(strings.TrimSpace(value), `"`)
			if quoted {
				value = unquoter.Replace(strings.TrimSuffix(value, `"`))
			}
			if !yield(strings.ToLower(strings.TrimSpace(name)), value) {
				return
			}
		}
	}
}

// paramEnd finds the first semicolon outside quotes.
func paramEnd(text string) int {
	quoted := false
	for i := 0; i < len(text); i++ {
		switch c := text[i]; {
		case c == '"':
			quoted = !quoted
		case c == '\\' && quoted:
			i++
		case c == ';' && !quoted:
			return i
		}
	}
	return len(text)
}

func (h header) param(wanted string) string {
	for name, value := range h.params() {
		if name == wanted {
			return value
		}
	}
	return ""
}

// text returns a parameter that is meant for people, decoded as RFC 2231 or RFC 2047 says.
func (h header) text(wanted string) string {
	sections := map[string]string{}
	for name, value := range h.params() {
		if suffix, ok := strings.CutPrefix(name, wanted+"*"); ok {
			sections[suffix] = value
		}
	}
	if whole, ok := sections[""]; ok {
		sections = map[string]string{"0*": whole}
	}
	var label string
	var joined []byte
	for i := range len(sections) {
		value, encoded := sections[strconv.Itoa(i)+"*"]
		if !encoded {
			value = sections[strconv.Itoa(i)]
		} else if fields := strings.SplitN(value, "'", 3); i == 0 && len(fields) == 3 {
			label, value = fields[0], fields[2]
		}
		if unescaped, err := url.PathUnescape(value); encoded && err == nil {
			value = unescaped
		}
		joined = append(joined, value...)
	}
	if len(joined) > 0 {
		return charset.DecodeLossy(joined, label)
	}
	text := charset.DecodeLossy([]byte(h.param(wanted)), "")
	if decoded, err := words.DecodeHeader(text); err == nil {
		return decoded
	}
	return text
}

var words = mime.WordDecoder{CharsetReader: func(label string, word io.Reader) (io.Reader, error) {
	data, err := io.ReadAll(word)
	return strings.NewReader(charset.DecodeLossy(data, label)), err
}}
