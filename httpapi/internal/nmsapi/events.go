package nmsapi

import (
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/projections/mailbox"
)

// EncodeNotification writes a notification as an nmsEventList (NMS §6.22).
func EncodeNotification(n subscriptions.Notification) []byte {
	sub := n.Subscription
	list := nms.EventList{
		CallbackData: sub.CallbackData, Index: n.Index, RestartToken: n.Token.String(),
		Links: []oma.Link{{Rel: nms.SubscriptionRel, Href: subscriptionURL(sub)}},
	}
	if n.Reset {
		list.Events = []nms.Event{{ResetBox: &nms.ResetBox{}}}
	}
	for _, change := range n.Changes {
		if change.Folder.ID != 0 {
			list.Events = append(list.Events, folderEvent(boxURL(sub.BoxURL), change))
		} else {
			list.Events = append(list.Events, objectEvent(boxURL(sub.BoxURL), change, sub.Receipts))
		}
	}
	format, _ := oma.ParseContentType(sub.MediaType)
	return oma.Encode(format, list)
}

// folderEvent never gives expiredFolder: no policy of this store removes a folder.
func folderEvent(urls boxURL, c subscriptions.Change) nms.Event {
	if c.Gone {
		return nms.Event{DeletedFolder: &nms.DeletedFolder{ResourceURL: urls.folder(c.Folder.ID), LastModSeq: c.ModSeq}}
	}
	changed := &nms.ChangedFolder{ResourceURL: urls.folder(c.Folder.ID), Name: c.Folder.Name.String(), LastModSeq: c.ModSeq}
	if c.Folder.Parent != 0 {
		changed.ParentFolder = urls.folder(c.Folder.Parent)
	}
	return nms.Event{ChangedFolder: changed}
}

func objectEvent(urls boxURL, c subscriptions.Change, withImdns bool) nms.Event {
	var attributes *nms.AttributeList
	if len(c.Attributes) > 0 {
		attributes = new(attributesView(c.Attributes))
	}
	if c.Gone {
		gone := &nms.DeletedObject{
			ResourceURL: urls.object(c.Object.ID), Attributes: attributes, LastModSeq: c.ModSeq,
			CorrelationID: c.CorrelationID, CorrelationTag: c.CorrelationTag,
		}
		if c.Expired {
			return nms.Event{ExpiredObject: gone}
		}
		return nms.Event{DeletedObject: gone}
	}
	changed := &nms.ChangedObject{
		ParentFolder: urls.folder(c.Object.Folder), Flags: nms.FlagList{Flags: c.Object.Flags.Names()},
		ResourceURL: urls.object(c.Object.ID), Attributes: attributes, LastModSeq: c.ModSeq,
		CorrelationID: c.CorrelationID, CorrelationTag: c.CorrelationTag,
	}
	if withImdns {
		changed.Imdns = imdnsView(urls, mailbox.Object{Object: c.Object, ModSeq: c.ModSeq, Receipts: c.Receipts})
	}
	return nms.Event{ChangedObject: changed}
}
