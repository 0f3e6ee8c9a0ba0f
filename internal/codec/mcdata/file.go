package mcdata

import (
	"net/url"
	"regexp"
	"strconv"
	"strings"
)

// FileMetadata describes the file of an FD request (TS 24.282 §15.2.17). A field that is zero is absent.
type FileMetadata struct {
	Name         string // not safe as a path
	Type         string
	Size         *int64
	Hashes       []string // each an algorithm and a digest, as in sha-1:72:24:…
	Date         string   // as sent
	Availability string   // as sent
	Description  string
}

var (
	// A selector's value runs to the next space outside quotes (RFC 5547 §6).
	selectorPattern = regexp.MustCompile(`(?i)(?:^|[\s:])(name|type|size|hash):[ \t]*((?:"[^"]*"|\S)+)`)
	percentPattern  = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)

	nameEscaper = strings.NewReplacer("%", "%25", `"`, "%22", "\r", "%0D", "\n", "%0A", "\x00", "%00")
	lineJoiner  = strings.NewReplacer("\r\n", " ", "\r", " ", "\n", " ")
)

// ParseFileMetadata reads a message's Metadata, and passes over what it does not understand.
// Selectors may come in any order, with or without "file-selector:" before them.
func ParseFileMetadata(data []byte) FileMetadata {
	var f FileMetadata
	for line := range strings.Lines(lossyText(data)) {
		line = strings.TrimPrefix(strings.TrimSpace(line), "a=")
		name, value, _ := strings.Cut(line, ":")
		switch value = strings.TrimSpace(value); strings.ToLower(name) {
		case "file-date":
			f.Date = value
		case "file-availability":
			f.Availability = value
		case "file-description":
			f.Description = value
		default:
			for _, selector := range selectorPattern.FindAllStringSubmatch(line, -1) {
				f.setSelector(strings.ToLower(selector[1]), selector[2])
			}
		}
	}
	return f
}

func (f *FileMetadata) setSelector(name, value string) {
	switch name {
	case "name":
		// One escape at a time, because senders also leave a percent sign bare.
		f.Name = lossyText(percentPattern.ReplaceAllStringFunc(strings.Trim(value, `"`), func(escape string) string {
			octet, _ := url.PathUnescape(escape)
			return octet
		}))
	case "type":
		f.Type = value
	case "size":
		if size, err := strconv.ParseInt(value, 10, 64); err == nil && size >= 0 {
			f.Size = &size
		}
	case "hash":
		f.Hashes = append(f.Hashes, value)
	}
}

// Encode writes a message's Metadata. Line breaks become spaces, except in the name, which escapes them.
func (f FileMetadata) Encode() []byte {
	var selectors, lines []string
	add := func(to *[]string, prefix, value string) {
		if value != "" {
			*to = append(*to, prefix+lineJoiner.Replace(value))
		}
	}
	if f.Name != "" {
		add(&selectors, "name:", `"`+nameEscaper.Replace(f.Name)+`"`)
	}
	add(&selectors, "type:", strings.ReplaceAll(f.Type, "; ", ";"))
	if f.Size != nil {
		add(&selectors, "size:", strconv.FormatInt(*f.Size, 10))
	}
	for _, hash := range f.Hashes {
		add(&selectors, "hash:", hash)
	}
	add(&lines, "file-selector:", strings.Join(selectors, " "))
	add(&lines, "file-date:", f.Date)
	add(&lines, "file-availability:", f.Availability)
	add(&lines, "file-description:", f.Description)
	return []byte(strings.Join(lines, "\r\n"))
}
