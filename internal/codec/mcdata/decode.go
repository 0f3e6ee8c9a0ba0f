package mcdata

import (
	"fmt"
	"strconv"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/codec/charset"
)

// Decode reads a binary message, whose byte slices then share the memory of data.
// Optional elements may come in any order. An unknown one is skipped if its identifier
// tells its length, and otherwise ends the message.
//
// The error wraps [ErrProtected], [ErrUnsupported] or [ErrMalformed]. If only an optional
// element is malformed, the message holds all that came before it; else it is zero.
func Decode(data []byte) (Message, error) {
	if len(data) == 0 {
		return Message{}, fmt.Errorf("%w: empty", ErrMalformed)
	}
	if data[0]&protectionBits != 0 {
		return Message{}, ErrProtected
	}
	m, in := Message{Type: MessageType(data[0])}, octets{rest: data[1:]}
	switch m.Type {
	case DataPayload:
		in.take(1) // the number of payloads, which the elements themselves tell
	case SDSSignalling, FDSignalling:
		m.Date, m.ConversationID, m.MessageID = in.date(), in.id(), in.id()
	case SDSNotification, FDNotification, FDNetworkNotification:
		m.Report = reportOf(m.Type, in.number(1))
		m.Date, m.ConversationID, m.MessageID = in.date(), in.id(), in.id()
	case FDTermination:
		m.ConversationID, m.MessageID, m.Termination = in.id(), in.id(), byte(in.number(1))
	default:
		return Message{}, fmt.Errorf("%w %#02x", ErrUnsupported, data[0])
	}
	if in.short {
		return Message{}, fmt.Errorf("%w: the %s message ends after %d octets, inside its fixed part", ErrMalformed, m.Type, len(data))
	}
	err := m.readElements(&in)
	return m, err
}

func reportOf(t MessageType, code int64) Report {
	if known := reports[t]; code >= 1 && code <= int64(len(known)) {
		return known[code-1]
	}
	return Report(strconv.FormatInt(code, 10))
}

func (m *Message) readElements(in *octets) error {
	for len(in.rest) > 0 {
		var value []byte
		id := in.take(1)[0]
		switch {
		case id >= ieSDSDisposition:
			m.setHalfOctet(id&0xF0, id&0x0F)
			continue
		case id == ieInReplyTo:
			value = in.take(len(m.InReplyTo))
		case id == ieApplicationID:
			value = in.take(1)
		case id >= ieFirstLong, id == ieSender, id == ieDeferredSignalling, id == ieApplicationMetadata:
			value = in.take(int(in.number(2)))
		default:
			return nil
		}
		switch {
		case in.short:
			return fmt.Errorf("%w: the %s message ends inside element %#02x", ErrMalformed, m.Type, id)
		case (id == iePayload || id == ieProtectedPayload) && len(m.Payloads)+len(m.ProtectedPayloads) == maxPayloads:
			return fmt.Errorf("%w: more than %d payloads", ErrMalformed, maxPayloads)
		case len(value) > 0:
			m.set(id, value)
		}
	}
	return nil
}

func (m *Message) setHalfOctet(id, value byte) {
	switch id {
	case ieSDSDisposition:
		m.DeliveryWanted = value == wantDelivery || value == wantBoth
		m.ReadWanted = value == wantRead || value == wantBoth
	case ieFDDisposition:
		m.CompletionWanted = value == 1
	case ieMandatoryDownload:
		m.MandatoryDownload = value == 1
	case ieExtensionResponse:
		m.ExtensionResponse = value
	case ieReleaseResponse:
		m.ReleaseResponse = value
	}
}

// set takes a value of at least one octet.
func (m *Message) set(id byte, value []byte) {
	switch id {
	case ieInReplyTo:
		m.InReplyTo = uuid.UUID(value)
	case ieApplicationID:
		m.ApplicationID = &value[0]
	case ieExtendedApplicationID:
		if len(value) > 1 {
			m.ExtendedApplicationID = ExtendedApplicationID{Value: string(value[1:]), IsURI: value[0] == applicationURI}
		}
	case ieApplicationMetadata:
		m.ApplicationMetadata = value
	case iePayload:
		m.Payloads = append(m.Payloads, Payload{Type: PayloadType(value[0]), Data: value[1:]})
	case ieProtectedPayload:
		m.ProtectedPayloads = append(m.ProtectedPayloads, value)
	case ieMetadata:
		m.Metadata = value
	case ieUserLocation:
		m.UserLocation = value
	case ieSender:
		m.Sender = string(value)
	case ieRecipient:
		m.Recipient = string(value)
	case ieGroup:
		m.Group = string(value)
	case ieOrganization:
		m.Organization = string(value)
	}
}

// lossyText reads text whose encoding the message does not name.
func lossyText[T string | []byte](text T) string { return charset.DecodeLossy([]byte(text), "") }

// octets is a cursor that yields zeros past the end, so that one check serves many reads.
type octets struct {
	rest  []byte
	short bool
}

func (o *octets) take(n int) []byte {
	if n > len(o.rest) {
		o.rest, o.short = nil, true
		return make([]byte, n)
	}
	taken := o.rest[:n:n]
	o.rest = o.rest[n:]
	return taken
}

func (o *octets) number(n int) int64 { return bigEndian(o.take(n)) }
func (o *octets) date() time.Time    { return time.Unix(o.number(dateBytes), 0).UTC() }
func (o *octets) id() uuid.UUID      { return uuid.UUID(o.take(len(uuid.Nil))) }

func bigEndian(data []byte) int64 {
	var n int64
	for _, b := range data {
		n = n<<8 | int64(b)
	}
	return n
}
