package client_test

import (
	"bytes"
	"errors"
	"io"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestEveryOperation(t *testing.T) {
	store := storetest.Start(t, func(c *app.Config) { c.HTTP.NMS.MaxPageEntries = 2 })
	for _, format := range []oma.Format{oma.JSON, oma.XML} {
		for name, test := range map[string]func(*testing.T, *client.Client){
			"objects": testObjects, "bulk": testBulk, "folders": testFolders, "notifications": testNotifications,
		} {
			t.Run(name+" in "+string(format), func(t *testing.T) {
				test(t, connect(t, store, "sip:"+name+"+"+string(format)+"@mc.example", client.Config{Format: format}))
			})
		}
	}
}

// paths shows each result as its path, or the status of its refusal.
func paths(results []client.Result) (shown []any) {
	for _, result := range results {
		if refusal, ok := errors.AsType[*client.Error](result.Err); ok {
			shown = append(shown, refusal.Status)
		} else {
			shown = append(shown, *result.Path)
		}
	}
	return shown
}

func testObjects(t *testing.T, c *client.Client) {
	ctx, photo := t.Context(), bytes.Repeat([]byte("\x00\r\n--\xff"), 50_000)
	upload := func() client.Upload {
		u := message("Straße <4>")
		u.Parts = append(u.Parts, client.Part{ContentType: "image/png", FileName: "门 \"4\".png", ContentID: "g4", Body: bytes.NewBuffer(photo)})
		return u
	}
	ref := must(c.Deposit(ctx, upload(), &client.DepositOptions{IdempotencyKey: "k"}))(t)
	equal(t, "the same key again", must(c.Deposit(ctx, upload(), &client.DepositOptions{IdempotencyKey: "k"}))(t).ResourceURL, ref.ResourceURL)
	id := client.ID(must(c.ObjectAt(ctx, *ref.Path))(t).ResourceURL)
	object := must(c.RetrieveFiles(ctx, id))(t)
	equal(t, "subject", object.Attributes.Get("Subject"), "Straße <4>")
	equal(t, "content id", object.PayloadParts[1].ContentID, "g4")

	content := must(c.DownloadRange(ctx, object.PayloadParts[1].Href, 7, -1))(t)
	defer content.Close()
	equal(t, "the part", []any{content.Type, content.FileName, content.Size}, []any{"image/png", "门 _4_.png", len(photo) - 7})
	equal(t, "its bytes are the same", bytes.Equal(must(io.ReadAll(content))(t), photo[7:]), true)

	check(t, c.ReplaceFlags(ctx, id, "a/b", `\Draft`))
	check(t, c.AddFlag(ctx, id, `\Seen`))
	check(t, c.RemoveFlag(ctx, id, `\Draft`))
	check(t, c.RemoveFlag(ctx, id, `\Draft`))
	equal(t, "flags", len(must(c.Flags(ctx, id))(t)), 2)
	equal(t, "a/b and Draft", []bool{must(c.HasFlag(ctx, id, "a/b"))(t), must(c.HasFlag(ctx, id, `\Draft`))(t)}, []bool{true, false})
	check(t, c.AddImdns(ctx, id, nms.Imdn{OriginalTo: "sip:bo@mc.example", Infos: []nms.ImdnInfo{{Type: "delivered"}}}))
	equal(t, "receipts", len(must(c.Imdns(ctx, id))(t).Imdns), 1)

	check(t, c.DeleteObject(ctx, id))
	equal(t, "vanished", all(t, c.Vanished(ctx))[0].ResourceURL, ref.ResourceURL)
	equal(t, "a flag of a deleted object is not found", errors.Is(c.RemoveFlag(ctx, id, `\Seen`), client.ErrNotFound), true)
}

func testBulk(t *testing.T, c *client.Client) {
	ctx, bad := t.Context(), client.Upload{Object: nms.Object{ParentFolder: "nowhere"}}
	equal(t, "only a bad object", paths(must(c.DepositAll(ctx, []client.Upload{bad}, nil))(t)), []any{400})
	results := must(c.DepositAll(ctx, []client.Upload{message("a"), {}, bad, message("b"), message("c"), message("d")}, nil))(t)
	equal(t, "the bad one among them", errors.Is(results[2].Err, client.ErrInvalid), true)
	equal(t, "the payload after it", string(must(io.ReadAll(must(c.Download(ctx, results[3].ResourceURL+"/payload"))(t)))(t)), "b")
	equal(t, "by path", paths(must(c.ObjectsAt(ctx, *results[0].Path, "/Inbox/o1"))(t)), []any{*results[0].Path, 400})
	equal(t, "a search of three pages", len(all(t, c.Search(ctx, nms.SelectionCriteria{}))), 5)
	equal(t, "a listing of three pages", len(all(t, c.ObjectsIn(ctx, must(c.FolderAt(ctx, "/Inbox"))(t).ResourceURL))), 5)

	inRounds := &nms.SelectionCriteria{MaxEntries: 2}
	equal(t, "flagged", len(must(c.UpdateObjects(ctx, nms.BulkUpdate{SelectionCriteria: inRounds, Operation: nms.AddFlag, Flags: &nms.FlagList{Flags: []string{"x"}}}))(t)), 5)
	equal(t, "deleted by id", paths(must(c.DeleteObjects(ctx, nms.BulkDelete{Objects: new(objects("o1", client.ID(results[0].ResourceURL)).Objects)}))(t)), []any{404, *results[0].Path})
	equal(t, "deleted by selection", len(must(c.DeleteObjects(ctx, nms.BulkDelete{SelectionCriteria: inRounds}))(t)), 4)
}

func testFolders(t *testing.T, c *client.Client) {
	ctx := t.Context()
	deposit(t, c, "first")
	root := must(c.FolderAt(ctx, "/"))(t).ResourceURL
	a := must(c.CreateFolder(ctx, nms.Folder{ParentFolder: client.ID(root), Name: new("a")}))(t).ResourceURL
	b := must(c.CreateFolder(ctx, nms.Folder{ParentFolder: root, Name: new("b")}))(t).ResourceURL
	equal(t, "a sibling's name is a conflict", errors.Is(c.RenameFolder(ctx, a, "b"), client.ErrConflict), true)
	check(t, c.RenameFolder(ctx, a, "a + 1%"))
	equal(t, "name", must(c.FolderName(ctx, a))(t), "a + 1%")
	equal(t, "copied", paths(must(c.Copy(ctx, folders(b), a))(t)), []any{"/a + 1%/b"})
	equal(t, "moved", paths(must(c.Move(ctx, folders(a), b))(t)), []any{"/b/a + 1%"})
	equal(t, "by path", must(c.FolderAt(ctx, "/b/a + 1%"))(t).ResourceURL, a)
	equal(t, "by paths", paths(must(c.FoldersAt(ctx, "/b", "/c"))(t)), []any{"/b", 404})
	equal(t, "below b, below the root, in the root, found", []int{
		len(all(t, c.Hierarchy(ctx, b))), len(all(t, c.Hierarchy(ctx, ""))), len(all(t, c.Subfolders(ctx, root))), len(all(t, c.SearchFolders(ctx, nms.SelectionCriteria{}))),
	}, []int{2, 4, 2, 4})
	equal(t, "count", must(c.Folder(ctx, root, "SubtreeMsgCount"))(t).Attributes.Get("SubtreeMsgCount"), "1")
	check(t, c.DeleteFolder(ctx, b))
	equal(t, "left", len(all(t, c.Hierarchy(ctx, ""))), 1)
}

func testNotifications(t *testing.T, c *client.Client) {
	ctx := t.Context()
	deposit(t, c, "first")
	polled := must(c.CreateChannel(ctx, channel.Channel{Type: channel.LongPolling, Data: &channel.Data{MaxNotifications: 1}}))(t)
	pushed := must(c.CreateChannel(ctx, channel.Channel{Type: channel.WebSockets}))(t)
	equal(t, "channels", len(must(c.Channels(ctx))(t)), 2)
	equal(t, "type", must(c.Channel(ctx, client.ID(pushed.ResourceURL)))(t).Type, channel.WebSockets)
	equal(t, "granted", must(c.RenewChannel(ctx, polled.ResourceURL, 900))(t), 900)
	if left := must(c.ChannelLifetime(ctx, polled.ResourceURL))(t); left == 0 || left > 900 {
		t.Errorf("got %d seconds left, want up to 900", left)
	}
	socket := must(c.OpenSocket(ctx, pushed.Data.ChannelURL))(t)
	defer socket.Close()
	check(t, socket.Check(ctx))
	equal(t, "a connAck", must(socket.Receive(ctx))(t).ConnAck != nil, true)

	subscription := must(c.Subscribe(ctx, nms.Subscription{CallbackReference: oma.CallbackReference{NotifyURL: polled.CallbackURL}}))(t)
	id := deposit(t, c, "second")
	notified := func() string {
		return client.ID(must(c.Poll(ctx, polled.Data.ChannelURL))(t).EventLists[0].Events[0].ChangedObject.ResourceURL)
	}
	equal(t, "notified", notified(), id)
	must(c.UpdateSubscription(ctx, subscription.ResourceURL, nms.SubscriptionUpdate{RestartToken: subscription.RestartToken}))(t)
	equal(t, "notified again", notified(), id)
	equal(t, "callback", strings.TrimSpace(must(c.Subscription(ctx, client.ID(subscription.ResourceURL)))(t).CallbackReference.NotifyURL), polled.CallbackURL)
	check(t, c.Unsubscribe(ctx, subscription.ResourceURL))
	equal(t, "subscriptions", len(must(c.Subscriptions(ctx))(t)), 0)
	check(t, c.DeleteChannel(ctx, polled.ResourceURL))
	_, err := c.Poll(ctx, polled.Data.ChannelURL)
	equal(t, "a deleted channel is not found", errors.Is(err, client.ErrNotFound), true)
}
