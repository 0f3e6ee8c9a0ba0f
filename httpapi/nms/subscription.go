package nms

import "mcstore.example/mcstore/httpapi/oma"

// SubscriptionRel is the rel of the link from an [EventList] to its subscription.
const SubscriptionRel = "NmsSubscription"

// Subscription asks for notifications of the changes to a box.
type Subscription struct {
	CallbackReference    oma.CallbackReference `json:"callbackReference"`
	Duration             *uint32               `json:"duration,omitempty" doc:"Seconds. Absent or 0 lets the server choose; responses give the time remaining."`
	Filter               *SearchCriteria       `json:"filter,omitempty"`
	ClientCorrelator     string                `json:"clientCorrelator,omitempty"`
	ResourceURL          string                `json:"resourceURL,omitempty" format:"uri-reference"`
	Index                uint64                `json:"index,omitempty" doc:"The index of the next event list."`
	RestartToken         string                `json:"restartToken,omitempty" doc:"Replay the changes after this position."`
	MaxEvents            uint32                `json:"maxEvents,omitempty" doc:"The most events in one list."`
	ObjectAttributeNames []string              `json:"objectAttributeNames,omitempty" doc:"The attributes to put in object events."`
	InlineImdn           bool                  `json:"inlineImdn,omitempty"`
}

// SubscriptionList holds the subscriptions to a box that the caller may see.
type SubscriptionList struct {
	Subscriptions []Subscription `json:"subscription"`
	ResourceURL   string         `json:"resourceURL" format:"uri-reference"`
}

// SubscriptionUpdate renews a subscription, or rewinds it to a restart token.
type SubscriptionUpdate struct {
	Duration     *uint32 `json:"duration,omitempty"`
	RestartToken string  `json:"restartToken,omitempty"`
}

// EventList is one notification.
type EventList struct {
	Events       []Event    `json:"nmsEvent"`
	CallbackData string     `json:"callbackData,omitempty"`
	Index        uint64     `json:"index,omitempty" doc:"Counts the lists of a subscription from 1. A gap means that one was lost."`
	RestartToken string     `json:"restartToken,omitempty" doc:"The position after these events."`
	Links        []oma.Link `json:"link,omitempty"`
}

// Event is one change. Exactly one field is set.
type Event struct {
	DeletedObject *DeletedObject `json:"deletedObject,omitempty"`
	DeletedFolder *DeletedFolder `json:"deletedFolder,omitempty"`
	ExpiredObject *DeletedObject `json:"expiredObject,omitempty"`
	ExpiredFolder *DeletedFolder `json:"expiredFolder,omitempty"`
	ChangedObject *ChangedObject `json:"changedObject,omitempty"`
	ChangedFolder *ChangedFolder `json:"changedFolder,omitempty"`
	ResetBox      *ResetBox      `json:"resetBox,omitempty"`
}

// DeletedObject reports an object that a client deleted or that expired.
type DeletedObject struct {
	ResourceURL    string         `json:"resourceURL" format:"uri-reference"`
	Attributes     *AttributeList `json:"attributes,omitempty"`
	LastModSeq     uint64         `json:"lastModSeq,omitempty"`
	CorrelationID  string         `json:"correlationId,omitempty"`
	CorrelationTag string         `json:"correlationTag,omitempty"`
}

// DeletedFolder reports a folder that a client deleted or that expired.
type DeletedFolder struct {
	ResourceURL string `json:"resourceURL" format:"uri-reference"`
	LastModSeq  uint64 `json:"lastModSeq,omitempty"`
}

// ChangedObject gives all that can change of a new or changed object.
type ChangedObject struct {
	ParentFolder   string         `json:"parentFolder" format:"uri-reference"`
	Flags          FlagList       `json:"flags"`
	Imdns          *ImdnList      `json:"imdns,omitempty"`
	ResourceURL    string         `json:"resourceURL" format:"uri-reference"`
	Attributes     *AttributeList `json:"attributes,omitempty"`
	LastModSeq     uint64         `json:"lastModSeq,omitempty"`
	CorrelationID  string         `json:"correlationId,omitempty"`
	CorrelationTag string         `json:"correlationTag,omitempty"`
}

// ChangedFolder gives all that can change of a new or changed folder.
type ChangedFolder struct {
	ParentFolder string `json:"parentFolder,omitempty" format:"uri-reference" doc:"Absent on the root."`
	ResourceURL  string `json:"resourceURL" format:"uri-reference"`
	Name         string `json:"name"`
	LastModSeq   uint64 `json:"lastModSeq,omitempty"`
}

// ResetBox tells a client to drop all that it holds of the box, and load it again.
type ResetBox struct{}
