package main

import (
	"bytes"
	"context"
	"fmt"
	"net/http"
	"net/url"
	"path"
	"strings"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const (
	formType       = "multipart/form-data; boundary=mcbench-form"
	rootPart       = "--mcbench-form\r\nContent-Disposition: form-data; name=\"root-fields\"\r\nContent-Type: application/json\r\n\r\n"
	attachmentPart = "\r\n--mcbench-form\r\nContent-Disposition: form-data; name=\"attachments\"\r\nContent-Type: text/plain\r\n\r\n"
	formEnd        = "\r\n--mcbench-form--\r\n"
)

// nmsBox is a mailbox in mcstore.
type nmsBox struct {
	httpWire
	box  string // the path of the box
	form []byte
}

func mcdataID(user string) string { return "sip:" + user + "@bench.example" }

func boxPath(user string) string { return "/nms/v1/mcdata/" + url.QueryEscape(mcdataID(user)) }

// open connects as the user. The first deposit makes the box.
func (s *store) open(ctx context.Context, user string) (mailbox, error) {
	return s.connect(ctx, tokens.User, user)
}

func (s *store) connect(ctx context.Context, role tokens.Role, user string) (*nmsBox, error) {
	token, err := s.token(role, user)
	if err != nil {
		return nil, err
	}
	w, err := dial(ctx, s.address)
	return &nmsBox{httpWire: httpWire{wire: w, host: s.address, token: token}, box: boxPath(user)}, err
}

// appendAttributes needs no escapes for the corpus.
func appendAttributes(to []byte, m message) []byte {
	to = append(to, `"attributes":{"attribute":[`...)
	for _, a := range m.attributes {
		to = fmt.Appendf(to, `{"name":"%s","value":["%s"]},`, a.name, a.value)
	}
	return append(to[:len(to)-1], "]}"...)
}

// objectIDs returns the id in each resourceURL of an object in the response.
func (b *nmsBox) objectIDs() []string {
	var ids []string
	for _, rest := range bytes.Split(b.response, []byte(`"resourceURL":"`))[1:] {
		resource, _, _ := bytes.Cut(rest, []byte(`"`))
		if _, id, ok := bytes.Cut(resource, []byte("/objects/")); ok && !bytes.ContainsRune(id, '/') {
			ids = append(ids, string(id))
		}
	}
	return ids
}

func (b *nmsBox) deposit(n int) (stored, error) {
	m := messageOf(n)
	b.form = appendAttributes(append(b.form[:0], rootPart+`{"object":{`...), m)
	b.form = append(append(append(b.form, "}}"+attachmentPart...), m.text...), formEnd...)
	if err := b.do(http.MethodPost, b.box+"/objects", formType, b.form, http.StatusCreated); err != nil {
		return stored{}, err
	}
	ids := b.objectIDs()
	if len(ids) != 1 {
		return stored{}, b.wrongAnswer("one object")
	}
	return stored{n, ids[0]}, nil
}

func (b *nmsBox) depositAll(first, count int) ([]stored, error) {
	var attachments []byte
	b.form = append(b.form[:0], rootPart+`{"objectList":{"object":[`...)
	for i := range count {
		m := messageOf(first + i)
		b.form = append(appendAttributes(append(b.form, '{'), m), "},"...)
		attachments = append(append(attachments, attachmentPart...), m.text...)
	}
	b.form = append(append(append(b.form[:len(b.form)-1], "]}}"...), attachments...), formEnd...)
	if err := b.do(http.MethodPost, b.box+"/objects/operations/bulkCreation", formType, b.form, http.StatusOK); err != nil {
		return nil, err
	}
	var all []stored
	for i, id := range b.objectIDs() {
		all = append(all, stored{first + i, id})
	}
	if len(all) != count {
		return nil, b.wrongAnswer(fmt.Sprint(count, " objects"))
	}
	return all, nil
}

func (b *nmsBox) retrieveText(s stored) error {
	if err := b.get(b.box + "/objects/" + s.id + "/payload"); err != nil {
		return err
	}
	if want := messageOf(s.n).text; string(b.response) != want {
		return b.wrongAnswer(want)
	}
	return nil
}

// retrieveWhole takes two requests, since an NMS object only links to its payload.
func (b *nmsBox) retrieveWhole(s stored) error {
	if err := b.get(b.box + "/objects/" + s.id); err != nil {
		return err
	}
	if b.form = appendAttributes(b.form[:0], messageOf(s.n)); !bytes.Contains(b.response, b.form) {
		return b.wrongAnswer(string(b.form))
	}
	return b.retrieveText(s)
}

// markSeen wants 201, which says that the flag was not set before.
func (b *nmsBox) markSeen(s stored) error {
	return b.do(http.MethodPut, b.box+"/objects/"+s.id+"/flags/%5CSeen", oma.JSON.MediaType(), nil, http.StatusCreated)
}

func (b *nmsBox) find(s stored) error {
	word := nms.SearchCriterion{Type: nms.SearchWholeWord, Value: rareWord(s.n)}
	search := nms.SelectionCriteria{MaxEntries: 50, SearchCriteria: &nms.SearchCriteria{Criteria: []nms.SearchCriterion{word}}}
	if err := b.post(b.box+"/objects/operations/search", search, http.StatusOK); err != nil {
		return err
	}
	if ids := b.objectIDs(); len(ids) != 1 || ids[0] != s.id || bytes.Contains(b.response, []byte(`"cursor"`)) {
		return b.wrongAnswer("only " + s.id + ", and no cursor")
	}
	return nil
}

// inbox returns the path of the folder that holds a message.
func (b *nmsBox) inbox(s stored) (string, error) {
	if err := b.get(b.box + "/objects/" + s.id); err != nil {
		return "", err
	}
	var object nms.Object
	err := oma.Decode(oma.JSON, b.response, "", &object)
	return b.box + "/folders/" + path.Base(object.ParentFolder), err
}

// firstPage lists the start of a folder, with its counts.
func (b *nmsBox) firstPage(folder string, objects, unread int) error {
	const entries = 50
	if err := b.get(fmt.Sprint(folder, "?listFilter=Objects&attrFilter=MsgCount&attrFilter=UnreadMsgCount&maxEntries=", entries)); err != nil {
		return err
	}
	has := func(name string, value int) bool {
		return bytes.Contains(b.response, fmt.Appendf(nil, `{"name":"%s","value":["%d"]}`, name, value))
	}
	if len(b.objectIDs()) != entries || !has("MsgCount", objects) || !has("UnreadMsgCount", unread) {
		return b.wrongAnswer(fmt.Sprintf("%d of %d objects, %d unread", entries, objects, unread))
	}
	return nil
}

// fallBehind catches up by rewinding a subscription to its first restart token, and polling its channel.
func (b *nmsBox) fallBehind(changed []stored) (func() error, error) {
	var made channel.Channel
	channels := "/notificationchannel/v1/" + path.Base(b.box) + "/channels"
	if err := b.create(channels, channel.Channel{Type: channel.LongPolling}, &made); err != nil {
		return nil, err
	}
	var subscription nms.Subscription
	wanted := nms.Subscription{CallbackReference: oma.CallbackReference{NotifyURL: made.CallbackURL}}
	if err := b.create(b.box+"/subscriptions", wanted, &subscription); err != nil {
		return nil, err
	}
	for _, s := range changed {
		if err := b.markSeen(s); err != nil {
			return nil, err
		}
	}
	poll := func() error { return b.pollFor(b.pathOf(made.Data.ChannelURL), changed) }
	return func() error {
		rewind := nms.SubscriptionUpdate{RestartToken: subscription.RestartToken}
		if err := b.post(b.pathOf(subscription.ResourceURL), rewind, http.StatusOK); err != nil {
			return err
		}
		return poll()
	}, poll()
}

// unsubscribe ends the subscriptions that fallBehind left.
func (b *nmsBox) unsubscribe() error {
	if err := b.get(b.box + "/subscriptions"); err != nil {
		return err
	}
	var list nms.SubscriptionList
	if err := oma.Decode(oma.JSON, b.response, "", &list); err != nil {
		return err
	}
	for _, s := range list.Subscriptions {
		if err := b.do(http.MethodDelete, b.pathOf(s.ResourceURL), oma.JSON.MediaType(), nil, http.StatusNoContent); err != nil {
			return err
		}
	}
	return nil
}

func (b *nmsBox) pathOf(resource string) string {
	return strings.TrimPrefix(resource, "http://"+b.host)
}

func (b *nmsBox) create(collection string, wanted, made oma.Document) error {
	if err := b.post(collection, wanted, http.StatusCreated); err != nil {
		return err
	}
	return oma.Decode(oma.JSON, b.response, "", made)
}

func (b *nmsBox) pollFor(channelPath string, changed []stored) error {
	var heard []string
	for len(heard) < len(changed) {
		if err := b.post(channelPath, channel.PollRequest{}, http.StatusOK); err != nil {
			return err
		}
		ids := b.objectIDs()
		if len(ids) == 0 || bytes.Count(b.response, []byte(`\\Seen`)) != len(ids) {
			return b.wrongAnswer("objects that are seen")
		}
		heard = append(heard, ids...)
	}
	if !sameIDs(heard, changed) {
		return b.wrongAnswer("each changed object once")
	}
	return nil
}
