package mcdata

import (
	"strconv"
	"time"

	"github.com/google/uuid"
)

// Message is a binary message (TS 24.282 §15.1). A field that is zero is absent.
type Message struct {
	Type MessageType

	// The fixed part. A DataPayload has none of it.
	Date           time.Time // whole seconds; an FDTermination has none
	ConversationID uuid.UUID
	MessageID      uuid.UUID // in a notification, that of the message reported on
	Report         Report    // in notifications
	Termination    byte      // the termination information type of an FDTermination

	InReplyTo             uuid.UUID
	ApplicationID         *byte
	ExtendedApplicationID ExtendedApplicationID
	ApplicationMetadata   []byte
	DeliveryWanted        bool // SDS disposition request
	ReadWanted            bool // SDS disposition request
	CompletionWanted      bool // FD disposition request
	MandatoryDownload     bool
	ExtensionResponse     byte // half an octet, in an FDTermination
	ReleaseResponse       byte // half an octet, in an FDTermination
	Payloads              []Payload
	ProtectedPayloads     [][]byte // each with its security parameters, as sent
	Metadata              []byte   // see [ParseFileMetadata]
	UserLocation          []byte
	Sender                string
	Recipient             string
	Group                 string
	Organization          string
}

// ExtendedApplicationID names the application that a message is for.
type ExtendedApplicationID struct {
	Value string
	IsURI bool
}

// MessageType is the low six bits of a message's first octet (TS 24.282 §15.2.2).
type MessageType byte

// The types that are read and written.
const (
	SDSSignalling         MessageType = 0x01
	FDSignalling          MessageType = 0x02
	DataPayload           MessageType = 0x03
	SDSNotification       MessageType = 0x05
	FDNotification        MessageType = 0x06
	FDNetworkNotification MessageType = 0x09
	FDTermination         MessageType = 0x0D
)

var messageTypeNames = map[MessageType]string{
	SDSSignalling:         "sds",
	FDSignalling:          "fd",
	DataPayload:           "data-payload",
	SDSNotification:       "sds-notification",
	FDNotification:        "fd-notification",
	FDNetworkNotification: "fd-network-notification",
	FDTermination:         "fd-http-termination",
}

func (t MessageType) String() string { return nameOrNumber(messageTypeNames, t) }

// Report is what a notification says. One that is not listed is its number in decimal.
type Report string

// The reports of an SDSNotification, an FDNotification and an FDNetworkNotification.
const (
	Undelivered      Report = "undelivered"
	Delivered        Report = "delivered"
	Read             Report = "read"
	DeliveredAndRead Report = "delivered-and-read"
	Prevented        Report = "prevented-by-system"

	DownloadAccepted  Report = "download-accepted"
	DownloadRejected  Report = "download-rejected"
	DownloadCompleted Report = "download-completed"
	DownloadDeferred  Report = "download-deferred"

	FileExpired Report = "file-expired"
	FileDeleted Report = "file-deleted"
)

// reports lists each notification's reports in the order of their codes, which start at 1.
var reports = map[MessageType][]Report{
	SDSNotification:       {Undelivered, Delivered, Read, DeliveredAndRead, Prevented},
	FDNotification:        {DownloadAccepted, DownloadRejected, DownloadCompleted, DownloadDeferred},
	FDNetworkNotification: {FileExpired, FileDeleted},
}

const (
	protectionBits = 0xC0 // authenticated and protected
	dateBytes      = 5
	maxPayloads    = 255
)

// Information element identifiers. Those from 0x80 share their octet with the value.
const (
	ieInReplyTo             = 0x21
	ieApplicationID         = 0x22
	ieSender                = 0x51
	ieDeferredSignalling    = 0x52
	ieApplicationMetadata   = 0x53
	ieFirstLong             = 0x70 // from here to 0x7F all have a two-octet length
	iePayload               = 0x78
	ieMetadata              = 0x79
	ieProtectedPayload      = 0x7A
	ieGroup                 = 0x7B
	ieRecipient             = 0x7C
	ieExtendedApplicationID = 0x7D
	ieUserLocation          = 0x7E
	ieOrganization          = 0x7F
	ieSDSDisposition        = 0x80
	ieFDDisposition         = 0x90
	ieMandatoryDownload     = 0xA0
	ieExtensionResponse     = 0xC0
	ieReleaseResponse       = 0xD0
)

// Values inside information elements.
const (
	wantDelivery    = 1
	wantRead        = 2
	wantBoth        = wantDelivery | wantRead
	applicationText = 1
	applicationURI  = 2
)

func nameOrNumber[T ~byte](names map[T]string, code T) string {
	if name, ok := names[code]; ok {
		return name
	}
	return strconv.Itoa(int(code))
}
