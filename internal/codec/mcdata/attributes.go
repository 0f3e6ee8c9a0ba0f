package mcdata

import (
	"encoding/base64"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
)

// The names of the attributes that describe a communication. No specification gives any, so
// they follow OMA NMS and CPM where those have one. An indication is "true" or is left out.
const (
	AttrFrom                  = "From"
	AttrTo                    = "To"   // the group, if no user is addressed
	AttrDate                  = "Date" // xsd:dateTimeStamp in UTC
	AttrConversationID        = "Conversation-ID"
	AttrMessageID             = "Message-ID" // on a notification, that of the message reported on
	AttrInReplyTo             = "InReplyTo-Message-ID"
	AttrGroupID               = "Group-ID"
	AttrRequestType           = "Request-Type"
	AttrMessageType           = "Message-Type" // see [MessageType]
	AttrSenderID              = "Sender-ID"    // the sender as the binary message names it
	AttrClientID              = "Client-ID"
	AttrOriginatedBy          = "Originated-By"
	AttrControllerPSI         = "Controller-PSI"
	AttrOrganization          = "Organization"
	AttrFunctionalAlias       = "Functional-Alias"
	AttrCalledFunctionalAlias = "Called-Functional-Alias"
	AttrEmergency             = "Emergency"
	AttrAlert                 = "Alert"
	AttrImminentPeril         = "Imminent-Peril"
	AttrDispositionRequest    = "Disposition-Request" // any of delivery, read and download-completed
	AttrDispositionReport     = "Disposition-Report"  // a [Report]
	AttrMandatoryDownload     = "Mandatory-Download"
	AttrDepositFile           = "Deposit-File"
	AttrTerminationType       = "Termination-Type"
	AttrExtensionResponse     = "Extension-Response"
	AttrReleaseResponse       = "Release-Response"
	AttrPayloadType           = "Payload-Type" // see [PayloadType]
	AttrEnhancedStatus        = "Enhanced-Status"
	AttrLocation              = "Location"          // a geo URI if it is a point; else as application metadata
	AttrLocationAltitude      = "Location-Altitude" // metres
	AttrLocationTimestamp     = "Location-Timestamp"
	AttrApplicationID         = "Application-ID"
	AttrExtendedApplicationID = "Extended-Application-ID"
	AttrApplicationMetadata   = "Application-Metadata" // text, or else "base64:" and the octets
	AttrFileName              = "File-Name"
	AttrFileURL               = "File-URL"
	AttrFileSize              = "File-Size"
	AttrFileType              = "File-Type"
	AttrFileHash              = "File-Hash"
	AttrFileDate              = "File-Date"
	AttrFileAvailability      = "File-Availability"
	AttrFileDescription       = "File-Description"
)

// These keep the attributes within the default limits of a deposit, and one from crowding out the rest.
const (
	maxAttributeBytes  = 16 << 10
	maxAttributesBytes = 128 << 10
)

// Attributes gives every information element that is present, except the access token and the
// content of the message. Values are distinct, storable text. An attribute's values are cut
// at 16 KiB, and all together at 128 KiB.
func (c *Communication) Attributes() domain.Attributes {
	var list attributeList
	to, group := c.To(), c.Group()
	if len(to) == 0 {
		to = []string{group}
	}
	list.add(AttrFrom, c.From())
	list.add(AttrTo, to...)
	list.add(AttrGroupID, group)
	list.addInfo(c.Info)
	for _, m := range c.Messages {
		list.addFixedPart(m)
	}
	for _, point := range c.Locations {
		list.add(AttrLocation, point.String())
	}
	for _, m := range c.Messages {
		list.addElements(m)
		list.addFile(ParseFileMetadata(m.Metadata))
		for _, p := range m.Payloads {
			list.addPayload(p)
		}
	}
	return list.attributes
}

type attributeList struct {
	attributes domain.Attributes
	seen       map[[2]string]bool
	sizes      map[string]int
	size       int
}

func (l *attributeList) add(name string, values ...string) {
	for _, value := range values {
		value = domain.CleanText(strings.TrimSpace(value))
		if l.sizes[name] == 0 && len(value) >= maxAttributeBytes {
			value = strings.ToValidUTF8(value[:maxAttributeBytes-1], "")
		}
		size := len(value) + 1
		if value == "" || l.seen[[2]string{name, value}] || l.sizes[name]+size > maxAttributeBytes || l.size+size > maxAttributesBytes {
			continue
		}
		if l.seen == nil {
			l.seen, l.sizes = map[[2]string]bool{}, map[string]int{}
		}
		l.seen[[2]string{name, value}] = true
		l.sizes[name] += size
		l.size += size
		if i := slices.IndexFunc(l.attributes, func(a domain.Attribute) bool { return a.Name == name }); i >= 0 {
			l.attributes[i].Values = append(l.attributes[i].Values, value)
		} else {
			l.attributes = append(l.attributes, domain.Attribute{Name: name, Values: []string{value}})
		}
	}
}

func (l *attributeList) addIf(present bool, name, value string) {
	if present {
		l.add(name, value)
	}
}

func (l *attributeList) addNumber(name string, n int64) { l.add(name, strconv.FormatInt(n, 10)) }

func (l *attributeList) addInfo(i Info) {
	l.addIf(i.Emergency == On, AttrEmergency, "true")
	l.addIf(i.Alert == On, AttrAlert, "true")
	l.addIf(i.ImminentPeril == On, AttrImminentPeril, "true")
	l.addIf(i.DepositFile == On, AttrDepositFile, "true")
	l.add(AttrRequestType, i.RequestType)
	l.add(AttrClientID, i.ClientID)
	l.add(AttrFunctionalAlias, i.FunctionalAlias)
	l.add(AttrCalledFunctionalAlias, i.CalledFunctionalAlias)
	l.add(AttrOriginatedBy, i.OriginatedBy)
	l.add(AttrControllerPSI, i.ControllerPSI)
}

func (l *attributeList) addFixedPart(m Message) {
	if m.Type == DataPayload {
		return
	}
	l.add(AttrMessageType, m.Type.String())
	l.addIf(!m.Date.IsZero(), AttrDate, m.Date.UTC().Format(time.RFC3339))
	l.add(AttrConversationID, m.ConversationID.String())
	l.add(AttrMessageID, m.MessageID.String())
	l.add(AttrDispositionReport, string(m.Report))
	l.addIf(m.Type == FDTermination, AttrTerminationType, strconv.Itoa(int(m.Termination)))
}

func (l *attributeList) addElements(m Message) {
	l.addIf(m.InReplyTo != uuid.Nil, AttrInReplyTo, m.InReplyTo.String())
	l.addIf(m.DeliveryWanted, AttrDispositionRequest, "delivery")
	l.addIf(m.ReadWanted, AttrDispositionRequest, "read")
	l.addIf(m.CompletionWanted, AttrDispositionRequest, "download-completed")
	l.addIf(m.MandatoryDownload, AttrMandatoryDownload, "true")
	l.addIf(m.ExtensionResponse != 0, AttrExtensionResponse, strconv.Itoa(int(m.ExtensionResponse)))
	l.addIf(m.ReleaseResponse != 0, AttrReleaseResponse, strconv.Itoa(int(m.ReleaseResponse)))
	l.add(AttrSenderID, lossyText(m.Sender))
	l.add(AttrOrganization, lossyText(m.Organization))
	l.addLocation(m.UserLocation)
	if m.ApplicationID != nil {
		l.addNumber(AttrApplicationID, int64(*m.ApplicationID))
	}
	l.add(AttrExtendedApplicationID, lossyText(m.ExtendedApplicationID.Value))
	l.add(AttrApplicationMetadata, textOrBase64(m.ApplicationMetadata))
}

func (l *attributeList) addFile(f FileMetadata) {
	l.add(AttrFileName, f.Name)
	if f.Size != nil {
		l.addNumber(AttrFileSize, *f.Size)
	}
	l.add(AttrFileType, f.Type)
	l.add(AttrFileHash, f.Hashes...)
	l.add(AttrFileDate, f.Date)
	l.add(AttrFileAvailability, f.Availability)
	l.add(AttrFileDescription, f.Description)
}

func (l *attributeList) addPayload(p Payload) {
	const depthBit = 1 << 15 // TS 23.032 §6.3
	l.add(AttrPayloadType, p.Type.String())
	switch {
	case p.Type == PayloadFileURL:
		l.add(AttrFileURL, lossyText(p.Data))
	case p.Type == PayloadLocation:
		l.addLocation(p.Data)
	case p.Type == PayloadEnhancedStatus && len(p.Data) == 2:
		l.addNumber(AttrEnhancedStatus, bigEndian(p.Data))
	case p.Type == PayloadAltitude && len(p.Data) == 2:
		l.addNumber(AttrLocationAltitude, signed(bigEndian(p.Data), depthBit))
	case p.Type == PayloadLocationTimestamp && len(p.Data) > 0:
		l.add(AttrLocationTimestamp, lossyText(p.Data[1:])) // after its length
	}
}

func (l *attributeList) addLocation(data []byte) {
	if point, err := DecodePoint(data); err == nil {
		l.add(AttrLocation, point.String())
	} else {
		l.add(AttrLocation, textOrBase64(data))
	}
}

func textOrBase64(data []byte) string {
	if text := string(data); domain.CleanText(text) == text {
		return text
	}
	return "base64:" + base64.StdEncoding.EncodeToString(data)
}
