package mirror

import (
	"cmp"
	"context"
	"errors"
	"io"
	"mime"
	"net/url"
	"os"
	"path"
	"strconv"
	"strings"

	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// Payloads fetches the payloads of objects as files.
type Payloads struct {
	Store *client.Client
	// Watch, if set, is told of each download. It returns a writer that sees the bytes, and what to call at the end.
	Watch func(name string, size int64) (io.Writer, func())
}

// StoredParts returns what the store holds of an object's payload: its parts, or the whole as one.
// A link to a file elsewhere is left out, because a sender chose where it leads.
func StoredParts(object nms.Object) (parts []nms.PayloadPartInfo) {
	keptOutside := object.PayloadURL != "" && !under(object.PayloadURL, object.ResourceURL) // as NMS allows
	for _, part := range object.PayloadParts {
		if under(part.Href, object.ResourceURL) || keptOutside && hostOf(part.Href) == hostOf(object.PayloadURL) {
			parts = append(parts, part)
		}
	}
	if len(parts) == 0 && object.PayloadURL != "" {
		return []nms.PayloadPartInfo{{Href: object.PayloadURL}}
	}
	return parts
}

func under(link, objectURL string) bool { return strings.HasPrefix(link, objectURL+"/") }

func hostOf(link string) string {
	parsed, err := url.Parse(link)
	if err != nil {
		return link
	}
	return strings.ToLower(parsed.Host)
}

// links tells whether two states of an object have the same files.
func links(object nms.Object) (all []string) {
	for _, part := range StoredParts(object) {
		all = append(all, part.Href)
	}
	return all
}

// Save writes the stored parts of an object into a directory of root, and returns their names. It replaces no file.
func (p Payloads) Save(ctx context.Context, object nms.Object, root *os.Root, dir string) (names []string, err error) {
	for _, part := range StoredParts(object) {
		name, err := p.save(ctx, part, root, dir)
		if err != nil {
			return names, err
		}
		names = append(names, name)
	}
	return names, nil
}

func (p Payloads) save(ctx context.Context, part nms.PayloadPartInfo, root *os.Root, dir string) (string, error) {
	content, err := p.Store.Download(ctx, part.Href)
	if err != nil {
		return "", err
	}
	defer content.Close()
	wanted := SafeName(cmp.Or(content.FileName, mimeparts.Parse(part.ContentDisposition).FileName(), nameByType(content.Type)))
	var body io.Reader = content
	if p.Watch != nil {
		seen, done := p.Watch(wanted, content.Size)
		defer done()
		body = io.TeeReader(content, seen)
	}
	for name, n := wanted, 2; ; name, n = strconv.Itoa(n)+"-"+wanted, n+1 {
		if strings.EqualFold(name, objectFile) {
			continue
		}
		if err := create(root, path.Join(dir, name), body); !errors.Is(err, os.ErrExist) {
			return name, err
		}
	}
}

func nameByType(contentType string) string {
	mediaType, _, _ := mime.ParseMediaType(contentType)
	if mediaType == "text/plain" {
		return "message.txt"
	}
	kind, subtype, _ := strings.Cut(mediaType, "/")
	if kind == "image" || kind == "audio" || kind == "video" || subtype == "pdf" {
		return kind + "." + subtype
	}
	return "payload.bin"
}
