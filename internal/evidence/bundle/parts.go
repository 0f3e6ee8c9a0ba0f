package bundle

import (
	"encoding/base64"
	"encoding/binary"
	"html/template"
	"io"
	"regexp"
	"strings"

	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

const (
	maxShownText  = 16 << 10
	maxShownImage = 512 << 10
)

// partRow is one part of a payload as a person is shown it.
type partRow struct {
	Name, Type string
	Link       string
	Member     string // empty if the store has only the link
	Size       int64

	Text   string
	Cut    bool   // the member has more than Text
	Markup string // XML that describes the message, and is not its text
	Image  template.URL
}

func (v view) show(p part, withImage bool) (partRow, error) {
	shown := partRow{Name: p.FileName, Type: p.mediaType(), Link: p.Link}
	if p.Body == nil {
		return shown, nil
	}
	shown.Member, shown.Size = p.member(), p.Body.Size
	var data []byte
	var err error
	switch {
	case strings.HasPrefix(shown.Type, "text/"):
		data, err = v.start(p, maxShownText)
		shown.Text, shown.Cut = decode(data, p.ContentType), shown.Size > maxShownText
	case shown.Type == "application/vnd.3gpp.mcdata-payload":
		data, err = v.start(p, maxShownText)
		shown.Text = shortData(data)
		shown.Cut = shown.Text != "" && shown.Size > maxShownText
	case strings.HasPrefix(shown.Type, "application/vnd.3gpp.") && strings.HasSuffix(shown.Type, "+xml") && shown.Size <= maxShownText:
		data, err = v.start(p, maxShownText)
		shown.Markup = decode(data, p.ContentType)
	case withImage && strings.HasPrefix(shown.Type, "image/") && extensions[shown.Type] != "" && shown.Size <= maxShownImage:
		data, err = v.start(p, maxShownImage)
		shown.Image = template.URL("data:" + shown.Type + ";base64," + base64.StdEncoding.EncodeToString(data))
	}
	return shown, err
}

func (v view) start(p part, limit int64) ([]byte, error) {
	body, err := v.open(p)
	if err != nil {
		return nil, err
	}
	defer body.Close()
	return io.ReadAll(io.LimitReader(body, limit))
}

var charsetParameter = regexp.MustCompile(`(?i);\s*charset\s*=\s*"?([^";\s]+)`)

// decode follows the WHATWG Encoding Standard, whose tables do not change.
func decode(data []byte, contentType string) string {
	charset := unicode.UTF8
	if label := charsetParameter.FindStringSubmatch(contentType); label != nil {
		if named, err := htmlindex.Get(label[1]); err == nil {
			charset = named
		}
	}
	text, _, _ := transform.Bytes(unicode.BOMOverride(charset.NewDecoder()), data) // these decoders replace what they cannot read
	return strings.ToValidUTF8(string(text), "\ufffd")
}

// shortData is the texts, hyperlinks and file URLs in an unprotected DATA PAYLOAD message (TS 24.282 §15.1.4).
func shortData(message []byte) string {
	const (
		dataPayload, payloadElement = 0x03, 0x78
		text, hyperlinks, fileURL   = 1, 3, 4
	)
	if len(message) < 2 || message[0] != dataPayload {
		return ""
	}
	var texts []string
	for rest := message[2:]; len(rest) > 3 && rest[0] == payloadElement; {
		end := min(len(rest), 3+int(binary.BigEndian.Uint16(rest[1:])))
		if kind := rest[3]; end > 4 && (kind == text || kind == hyperlinks || kind == fileURL) {
			texts = append(texts, decode(rest[4:end], ""))
		}
		rest = rest[end:]
	}
	return strings.Join(texts, "\n")
}
