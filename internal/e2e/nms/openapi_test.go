package nms

import (
	"encoding/json"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"path"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// TestEveryOperationKeepsToTheOpenAPIDocument gives each operation a good request. See contract.try for what follows from one.
func TestEveryOperationKeepsToTheOpenAPIDocument(t *testing.T) {
	t.Parallel()
	pushes := make(chan []byte, 100)
	gateway := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { // a double
		body, _ := io.ReadAll(r.Body)
		pushes <- body
	}))
	t.Cleanup(gateway.Close)
	s := storetest.Start(t, func(c *app.Config) { c.Channels.PushGateway = gateway.URL })
	const ann = "sip:ann@mc.example"
	document := loadContract(t, s)
	user, server := document.as(tokens.User, ann), document.as(tokens.Server, "mcdata")
	admin, auditor := document.as(tokens.Admin, "records"), document.as(tokens.Auditor, "inspector")
	box, managed, audited := storetest.Box(ann), "/admin/v1/boxes/"+ann, "/audit/v1/boxes/"+ann

	admin.try("createBox", 201, managed, "")
	admin.try("createBox", 200, managed, "")
	const message = `{"attributes":{"attribute":[{"name":"Conversation-ID","value":["c-1"]}]},"flags":{"flag":["a"]},"correlationId":"1","correlationTag":"2"}`
	linked := server.try("createObject", 201, box+"/objects",
		`{"object":{"correlationId":"1","payloadPart":[{"contentType":"a/b","contentId":"1","href":"cid:elsewhere"}]}}`).Header.Get("Location")
	server.try("createObjects", 200, box+"/objects/operations/bulkCreation", `{"objectList":{"object":[`+message+`]}}`)
	server.expect("createObjects", 400, box+"/objects/operations/bulkCreation", `{"objectList":{"object":[{"parentFolder":"f1"}]}}`)
	id := s.As(tokens.Server, "mcdata").Deposit(ann, "Gate 4 is closed.", "Conversation-ID", "c-1", "From", "sip:bo@mc.example")
	object := box + "/objects/" + id
	picked := `"objects":{"objectReference":[{"resourceURL":"` + id + `"}]}`

	user.try("getObject", 200, object, "")
	user.expect("getObject", 404, box+"/objects/o1", "")
	user.try("getPayload", 200, object+"/payload", "")
	user.try("getPayloadPart", 206, object+"/payloadParts/1", "", "Range", "bytes=0-1")
	user.expect("getPayloadPart", 416, object+"/payloadParts/1", "", "Range", "bytes=99-")
	user.try("retrieveFiles", 200, object+"/retrieve", `{"empty":null}`)
	user.expect("retrieveFiles", 403, linked+"/retrieve", "")
	user.try("replaceFlags", 200, object+"/flags", `{"flagList":{"flag":["a"]}}`)
	user.try("getFlags", 200, object+"/flags", "")
	user.try("setFlag", 201, object+"/flags/b", "")
	user.try("setFlag", 204, object+"/flags/b", `{"empty":null}`)
	user.try("getFlag", 204, object+"/flags/b", "")
	user.try("clearFlag", 204, object+"/flags/b", "")
	user.expect("getFlag", 404, object+"/flags/b", "")
	user.try("addImdns", 200, object+"/imdns", `{"imdnList":{"imdn":[{"originalTo":"sip:bo@mc.example","imdnInfo":[{"type":"displayed"}]}]}}`)
	user.try("getImdns", 200, object+"/imdns", "")
	user.try("resolveObjectPath", 200, box+"/objects/operations/pathToId?path=/Inbox/"+id, "")
	user.try("resolveObjectPaths", 200, box+"/objects/operations/pathToId", `{"pathList":{"path":["/Inbox/`+id+`"]}}`)
	const selection = `"selectionCriteria":{"maxEntries":5,"searchCriteria":{"criterion":[{"type":"Attribute","name":"From","value":"sip:bo@mc.example"}]},` +
		`"sortCriteria":{"criterion":[{"type":"Date","order":"Ascending"}]}}`
	user.try("searchObjects", 200, box+"/objects/operations/search", `{`+selection+`}`)
	user.try("updateObjects", 200, box+"/objects/operations/bulkUpdate", `{"bulkUpdate":{`+selection+`,"operation":"AddFlag","flags":{"flag":["c"]}}}`)

	folder := user.try("createFolder", 201, box+"/folders?onNameClash=Rename", `{"folder":{"name":"ops"}}`).Header.Get("Location")
	user.expect("createFolder", 409, box+"/folders", `{"folder":{"name":"ops"}}`)
	user.try("renameFolder", 200, folder+"/folderName", `{"name":"operations"}`)
	user.try("getFolderName", 200, folder+"/folderName", "")
	user.try("getFolder", 200, box+"/folders/root?listFilter=All&attrFilter=MsgCount", "")
	user.try("searchFolders", 200, box+"/folders/operations/search", `{"selectionCriteria":{}}`)
	user.try("searchFolders", 200, box+"/folders/operations/search", `{"selectionCriteria":{"nonRecursiveScope":true}}`)
	user.try("resolveFolderPath", 200, box+"/folders/operations/pathToId", "")
	user.try("resolveFolderPaths", 200, box+"/folders/operations/pathToId", `{"pathList":{"path":["/Inbox"]}}`)
	for _, transfer := range []string{"copyToFolder", "moveToFolder"} {
		body := `{"targetSourceRef":{"targetRef":{"resourceURL":"root"},"sourceRefs":{` + picked + `}}}`
		user.try(transfer, 200, box+"/folders/operations/"+transfer, body)
		user.try(transfer+"UnderObjects", 200, box+"/objects/operations/"+transfer, body)
	}
	user.try("deleteFolder", 204, folder, "")

	channels := channel.BasePath + "/" + ann + "/channels"
	open := func(settings string) channel.Channel {
		var made struct{ NotificationChannel channel.Channel }
		if err := json.Unmarshal(user.try("createChannel", 201, channels, `{"notificationChannel":{`+settings+`}}`).body, &made); err != nil {
			t.Fatal(err)
		}
		return made.NotificationChannel
	}
	polled := open(`"channelType":"LongPolling","applicationTag":"a","channelLifetime":60`)
	user.try("listChannels", 200, channels, "")
	user.try("getChannel", 200, polled.ResourceURL, "")
	user.try("setChannelLifetime", 200, polled.ResourceURL+"/channelLifetime", `{"notificationChannelLifetime":{"channelLifetime":600}}`)
	user.try("getChannelLifetime", 200, polled.ResourceURL+"/channelLifetime", "")
	server.try("notifyChannel", 204, polled.CallbackURL, `{"nmsEventList":{"nmsEvent":[{"resetBox":{}}],"index":1}}`)
	user.try("pollChannel", 200, polled.Data.ChannelURL+"?wait=1", "")
	user.try("openSocket", 101, "http"+strings.TrimPrefix(open(`"channelType":"WebSockets"`).Data.ChannelURL, "ws"), "", "Connection", "Upgrade", "Upgrade", "websocket",
		"Sec-WebSocket-Version", "13", "Sec-WebSocket-Key", "bWFkZS11cCBrZXkgMTIzNA==", "Sec-WebSocket-Protocol", channel.Subprotocol)
	pushed := open(`"channelType":"NativeChannel","channelData":{"channelSubType":"GCM","registrationToken":"t","largeDataPolling":{"pollingEnabled":true}}`)
	s.As(tokens.Server, "mcdata").Do("POST", pushed.CallbackURL, `{"nmsEventList":{"nmsEvent":[],"callbackData":"`+strings.Repeat("x", 9000)+`"}}`).Want(204)
	select {
	case <-pushes:
	case <-time.After(time.Minute):
		t.Fatal("the gateway got no push")
	}
	user.try("pollLargeData", 200, pushed.ResourceURL+"/largePoll", "")

	subscription := user.try("createSubscription", 201, box+"/subscriptions",
		`{"nmsSubscription":{"callbackReference":{"notifyURL":"`+polled.CallbackURL+`"},"duration":60}}`).Header.Get("Location")
	user.try("listSubscriptions", 200, box+"/subscriptions", "")
	user.try("updateSubscription", 200, subscription, `{"nmsSubscriptionUpdate":{"duration":60}}`)
	user.try("getSubscription", 200, subscription, "")
	user.try("deleteSubscription", 204, subscription, "")
	user.try("deleteChannel", 204, polled.ResourceURL, "")

	user.try("deleteObject", 204, linked, "")
	user.try("deleteObjects", 200, box+"/objects/operations/bulkDelete", `{"bulkDelete":{`+picked+`}}`)
	user.try("deleteObjectsByDelete", 200, box+"/objects/operations/bulkDelete", `{"bulkDelete":{`+selection+`}}`)
	user.try("searchObjects", 200, box+"/objects/operations/search", `{"selectionCriteria":{"searchCriteria":{"criterion":[{"type":"VanishedObjects"}]}}}`)

	const reason = `{"reason":"Inquest"}`
	admin.try("listDeleted", 200, managed+"/deleted", "")
	admin.try("restoreObjects", 200, managed+"/restore", `{"objects":["`+id+`","`+path.Base(linked)+`"],"reason":"a slip"}`)
	admin.try("putProfile", 201, managed+"/profile", `<mcdata-user-profile xmlns="urn:3gpp:ns:mcdata:user-profile:1.0"/>`,
		"Content-Type", "application/vnd.3gpp.mcdata-user-profile+xml")
	admin.try("getProfile", 200, managed+"/profile", "")
	admin.try("getStorageChoices", 200, managed+"/storage", "")
	admin.try("getStorageDecision", 200, managed+"/storage/decision?peer=sip:bo@mc.example", "")
	admin.try("putGrant", 201, managed+"/grants/sip:bo@mc.example", `{"access":"read","expires":"2999-01-01T00:00:00Z","reason":"night shift"}`)
	admin.try("putQuota", 204, managed+"/quota", `{"objects":500,"bytes":5000000,"reason":"a trial"}`)
	admin.try("putRetention", 204, managed+"/retention", `{"days":30,"reason":"policy"}`)
	admin.try("putHold", 201, managed+"/holds/case-1", reason)
	admin.try("listBoxes", 200, "/admin/v1/boxes", "")
	admin.try("getBoxSummary", 200, managed, "")
	admin.expect("eraseBox", 409, managed+"/erasure", reason)
	admin.try("deleteGrant", 204, managed+"/grants/sip:bo@mc.example", reason)
	admin.try("deleteQuota", 204, managed+"/quota", "")
	admin.try("deleteRetention", 200, managed+"/retention?dryRun=true", "")
	admin.try("deleteHold", 204, managed+"/holds/case-1", reason)
	admin.try("eraseBox", 200, managed+"/erasure?dryRun=true", reason)

	for operation, target := range map[string]string{
		"listAuditedBoxes": "/audit/v1/boxes", "getAuditedBox": audited, "getTimeline": audited + "/timeline", "getActivity": audited + "/activity",
		"getState": audited + "/state?counts=true", "getDifference": audited + "/difference?from=1", "getPastObject": audited + "/objects/" + id,
		"getPastPayload": audited + "/objects/" + id + "/payload", "getPastPayloadPart": audited + "/objects/" + id + "/payloadParts/1",
		"listConversations": audited + "/conversations", "getThread": audited + "/thread?conversation=c-1", "searchBoxes": "/audit/v1/search?box=" + url.QueryEscape(ann),
		"getAccessLog": audited + "/access", "getWholeAccessLog": "/audit/v1/access",
		"getPublicKey": "/audit/v1/key", "getCheckpoint": "/audit/v1/checkpoint", "proveConsistency": "/audit/v1/consistency?from=1",
		"proveInclusion": audited + "/inclusion?revision=1", "checkChain": audited + "/chain", "exportEvidence": audited + "/export",
		"getHealth": "/healthz", "getReadiness": "/readyz", "getOpenAPI": "/openapi.json", "getDocs": "/docs",
	} {
		auditor.try(operation, 200, target, "")
	}
	admin.try("getRemovals", 200, "/admin/v1/removals", "")
	admin.try("resumeRemovals", 200, "/admin/v1/removals/resume", reason)
	admin.try("getMetrics", 200, "/metrics", "")
	admin.try("eraseBox", 200, managed+"/erasure", reason)
	auditor.try("getState", 200, audited+"/state", "")

	for id, op := range document.operations {
		if !op.tried {
			t.Errorf("%s has no good request in this test", id)
		}
	}
}
