package channelapi

import (
	"bytes"
	"encoding/json"
	"encoding/xml"
	"net/http"
	"regexp"
	"strings"
	"unicode/utf8"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/notify/channels"
)

const maxNotificationBytes = 4 << 20

type callbackParams struct {
	Secret string `path:"secret" doc:"The last segment of the channel's callbackURL."`
}

func (a *api) registerCallback(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "notifyChannel", Method: http.MethodPost, Path: callbacksPath + "{secret}", Access: rest.ByServer,
		Summary:     "Queue a notification from a message store",
		Description: "The callbackURL of a channel. The answer is 204 once the list is queued durably, and 503 while the queue is full (TS 24.282 §21.2.16.3).",
		Refusals:    map[int]string{http.StatusNotFound: "The channel was deleted or has expired."},
	}, a.notify)
}

func (a *api) notify(c *rest.Call, p *callbackParams, list nms.EventList) (rest.NoContent, error) {
	target, err := a.hub.Find(c.Context(), p.Secret)
	if err != nil {
		return rest.NoContent{}, err
	}
	format := c.RequestFormat()
	_, label := oma.ParseContentType(c.Request.Header.Get("Content-Type"))
	body := asPosted(format, label, c.Posted())
	if body == nil {
		body = oma.Encode(format, list)
	}
	if len(body) > maxNotificationBytes {
		return rest.NoContent{}, domain.ErrTooLarge.About("nmsEventList").Because("%d bytes, and the limit is %d", len(body), maxNotificationBytes)
	}
	return rest.NoContent{}, a.hub.Post(c.Context(), target.ID, channels.Notification{MediaType: format.MediaType(), Body: body})
}

// utf8Declaration matches an XML declaration that names no other encoding.
var utf8Declaration = regexp.MustCompile(`(?i)^<\?xml\s+version=["'][\d.]+["'](\s+encoding=["']utf-8["'])?(\s+standalone=["']\w+["'])?\s*\?>`)

// asPosted returns an nmsEventList that has been decoded without error in a form that can stand in a notificationList,
// so that another vendor's extensions reach the device. It returns nil for one that must be encoded afresh.
func asPosted(format oma.Format, label string, posted []byte) []byte {
	posted = bytes.TrimSpace(posted)
	if !utf8.Valid(posted) || bytes.IndexByte(posted, 0) >= 0 || (label != "" && !strings.EqualFold(label, "utf-8")) {
		return nil
	}
	if format == oma.XML {
		element := bytes.TrimSpace(utf8Declaration.ReplaceAll(posted, nil))
		if !bytes.HasPrefix(element, []byte("<")) || bytes.Contains(element, []byte("<?")) {
			return nil
		}
		return append([]byte(xml.Header), element...)
	}
	var roots map[string]json.RawMessage
	if json.Unmarshal(posted, &roots) != nil || len(roots) != 1 || !bytes.HasPrefix(roots[nms.EventList{}.Root().Name], []byte("{")) {
		return nil
	}
	return posted
}
