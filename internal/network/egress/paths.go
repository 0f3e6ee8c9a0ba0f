package egress

import (
	"net/url"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

// maxDecodings is how many servers in a row are feared to decode a path. One that is encoded more often is refused.
const maxDecodings = 3

var escape = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)

// prefix is the decoded segments with which a path must begin. With none, any path will do.
type prefix []string

func prefixOf(u *url.URL) (prefix, bool) {
	path := strings.TrimSuffix(u.EscapedPath(), "/")
	return segments(path), !mayLeave(path) && !strings.Contains(u.Path, "*") && !strings.Contains(u.Path, "//")
}

// covers compares whole segments, so /files covers neither /files-admin nor /files%2Fa.
func (p prefix) covers(u *url.URL) bool {
	if len(p) == 0 {
		return true
	}
	path := segments(u.EscapedPath())
	return len(path) >= len(p) && slices.Equal(path[:len(p)], p) && !mayLeave(u.EscapedPath())
}

func segments(escaped string) []string {
	parts := strings.Split(escaped, "/")[1:]
	for i, part := range parts {
		parts[i] = decode(part)
	}
	return parts
}

// decode undoes the valid escapes and leaves any other percent sign, as lenient servers do.
func decode(text string) string {
	return escape.ReplaceAllStringFunc(text, func(escaped string) string {
		plain, _ := url.PathUnescape(escaped)
		return plain
	})
}

// mayLeave reports whether any server could find a dot segment in a path. Some decode it twice,
// take a backslash for a slash, drop what follows a semicolon, or read overlong UTF-8.
func mayLeave(path string) bool {
	for range maxDecodings {
		path = decode(path)
	}
	if escape.MatchString(path) || strings.Contains(strings.ToLower(path), "%u00") ||
		slices.ContainsFunc([]string{"\xc0\xae", "\xc0\xaf", "\xc1\x9c", "\xe0\x80", "\xf0\x80"}, func(overlong string) bool { return strings.Contains(path, overlong) }) {
		return true
	}
	endsSegment := func(r rune) bool { return strings.ContainsRune(`/\;?#`, r) || unicode.IsControl(r) }
	return slices.ContainsFunc(strings.FieldsFunc(norm.NFKC.String(path), endsSegment), func(segment string) bool {
		return strings.Contains(segment, ".") && strings.Trim(segment, ". ") == ""
	})
}
