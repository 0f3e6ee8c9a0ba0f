// Package download serves stored payloads, for every API that gives them out, so that
// all of them honour ranges and none lets a browser run what a user sent.
package download

import (
	"cmp"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"strings"
	"time"
	"unicode"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

// A download is stored content on its way to a client.
type download struct {
	contentType string
	fileName    string // as the sender gave it
	etag        string
	segments    []segment
}

// serve answers Range and conditional requests too. Users chose these bytes and their
// type, so the headers tell a browser to save them, and to run nothing if it shows them.
func (d download) serve(c *rest.Call) error {
	header := c.Header()
	header.Set("Content-Type", servedType(d.contentType))
	header.Set("Content-Disposition", disposition(d.fileName))
	header.Set("Content-Security-Policy", "sandbox; default-src 'none'")
	header.Set("Cross-Origin-Resource-Policy", "same-origin")
	header.Set("Cache-Control", "private, no-cache")
	header.Set("ETag", `"`+d.etag+`"`)
	w, content := &heldWriter{ResponseWriter: c.Writer()}, newSegmentReader(d.segments)
	http.ServeContent(w, c.Request, "", time.Time{}, content)
	switch err := content.Close(); {
	case err != nil:
		return fmt.Errorf("read a payload: %w", err)
	case w.status == http.StatusRequestedRangeNotSatisfiable:
		return rest.NewError(w.status, "SVC0002", "Invalid input value for message part %1: %2", "Range", "it is malformed, or lies beyond the end")
	case w.status == http.StatusPreconditionFailed:
		return rest.NewError(w.status, "SVC0002", "Invalid input value for message part %1: %2", "If-Match", "the payload has another ETag")
	case w.status >= http.StatusBadRequest:
		return fmt.Errorf("serve a payload: status %d", w.status)
	}
	w.release()
	return nil
}

// servedType keeps the sender's media type, parameters and all, if it is one.
func servedType(contentType string) string {
	mediaType, _, err := mime.ParseMediaType(contentType)
	if (err != nil && !errors.Is(err, mime.ErrInvalidMediaParameter)) || !strings.Contains(mediaType, "/") || strings.ContainsFunc(contentType, unicode.IsControl) {
		return "application/octet-stream"
	}
	return contentType
}

// disposition offers a name that is safe in a header and on any client's disk (RFC 6266).
func disposition(fileName string) string {
	const maxBytes, keptOfTheEnd = 255, 32
	name := strings.Map(func(r rune) rune {
		if unicode.IsControl(r) || unicode.Is(unicode.Bidi_Control, r) || strings.ContainsRune(`"*:<>?|`, r) {
			return '_'
		}
		return r
	}, fileName[strings.LastIndexAny(fileName, `/\`)+1:])
	if len(name) > maxBytes {
		name = strings.ToValidUTF8(name[:maxBytes-keptOfTheEnd], "") + strings.ToValidUTF8(name[len(name)-keptOfTheEnd:], "")
	}
	if name = strings.Trim(name, ". "); name == "" {
		return "attachment"
	}
	if stem, _, _ := strings.Cut(name, "."); windowsDevice.MatchString(stem) {
		name = "_" + name
	}
	ascii := strings.Map(func(r rune) rune {
		if r > unicode.MaxASCII || r == '%' {
			return '_'
		}
		return r
	}, name)
	if ascii == name {
		return `attachment; filename="` + name + `"`
	}
	return `attachment; filename="` + ascii + `"; filename*=UTF-8''` + strings.ReplaceAll(url.QueryEscape(name), "+", "%20")
}

var windowsDevice = regexp.MustCompile(`(?i)^(con|prn|aux|nul|com\d|lpt\d) *$`)

// A heldWriter holds the status back until the first byte of content, so that a payload that
// cannot be read, and http.ServeContent's plain-text refusals, can still become a requestError.
type heldWriter struct {
	http.ResponseWriter
	status   int
	released bool
}

func (w *heldWriter) WriteHeader(status int) { w.status = status }

func (w *heldWriter) Write(p []byte) (int, error) {
	if w.status >= http.StatusBadRequest {
		return len(p), nil
	}
	w.release()
	return w.ResponseWriter.Write(p)
}

func (w *heldWriter) release() {
	if !w.released {
		w.released = true
		w.ResponseWriter.WriteHeader(cmp.Or(w.status, http.StatusOK))
	}
}
