package mcdata

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/google/uuid"
)

// Encode writes the message, with every optional element that is set.
// The error wraps [ErrUnsupported] or [ErrMalformed].
func (m Message) Encode() ([]byte, error) {
	out := encoder{data: []byte{byte(m.Type)}}
	payloads := len(m.Payloads) + len(m.ProtectedPayloads)
	if payloads > maxPayloads {
		out.fail("%d payloads, and the limit is %d", payloads, maxPayloads)
	}
	switch m.Type {
	case DataPayload:
		if payloads == 0 {
			out.fail("no payload")
		}
		out.put(byte(payloads))
	case SDSSignalling, FDSignalling:
		out.dateAndIDs(m)
	case SDSNotification, FDNotification, FDNetworkNotification:
		out.report(m)
		out.dateAndIDs(m)
	case FDTermination:
		out.ids(m)
		out.put(m.Termination)
	default:
		return nil, fmt.Errorf("%w %#02x", ErrUnsupported, byte(m.Type))
	}
	out.elements(m)
	if out.err != nil {
		return nil, out.err
	}
	return out.data, nil
}

type encoder struct {
	data []byte
	err  error
}

func (e *encoder) put(data ...byte) { e.data = append(e.data, data...) }

func (e *encoder) fail(format string, args ...any) {
	if e.err == nil {
		e.err = fmt.Errorf("%w: %s", ErrMalformed, fmt.Sprintf(format, args...))
	}
}

func (e *encoder) report(m Message) {
	if i := slices.Index(reports[m.Type], m.Report); i >= 0 {
		e.put(byte(i + 1))
		return
	}
	code, err := strconv.ParseUint(string(m.Report), 10, 8)
	if err != nil {
		e.fail("%q is not a report of the %s message", m.Report, m.Type)
	}
	e.put(byte(code))
}

func (e *encoder) dateAndIDs(m Message) {
	seconds := m.Date.Unix()
	if seconds < 0 || seconds >= 1<<(8*dateBytes) {
		e.fail("the date %s is out of range", m.Date)
	}
	e.put(binary.BigEndian.AppendUint64(nil, uint64(seconds))[8-dateBytes:]...)
	e.ids(m)
}

func (e *encoder) ids(m Message) {
	e.put(m.ConversationID[:]...)
	e.put(m.MessageID[:]...)
}

// elements uses the one order that agrees with that of every message type.
func (e *encoder) elements(m Message) {
	if m.InReplyTo != uuid.Nil {
		e.put(ieInReplyTo)
		e.put(m.InReplyTo[:]...)
	}
	if m.ApplicationID != nil {
		e.put(ieApplicationID, *m.ApplicationID)
	}
	e.halfOctet(ieSDSDisposition, bit(m.DeliveryWanted)*wantDelivery|bit(m.ReadWanted)*wantRead)
	e.halfOctet(ieFDDisposition, bit(m.CompletionWanted))
	e.halfOctet(ieMandatoryDownload, bit(m.MandatoryDownload))
	e.halfOctet(ieExtensionResponse, m.ExtensionResponse)
	e.halfOctet(ieReleaseResponse, m.ReleaseResponse)
	for _, p := range m.Payloads {
		e.long(iePayload, append([]byte{byte(p.Type)}, p.Data...))
	}
	for _, p := range m.ProtectedPayloads {
		e.long(ieProtectedPayload, p)
	}
	e.long(ieMetadata, m.Metadata)
	e.long(ieGroup, []byte(m.Group))
	e.long(ieRecipient, []byte(m.Recipient))
	if id := m.ExtendedApplicationID; id.Value != "" {
		kind := byte(applicationText)
		if id.IsURI {
			kind = applicationURI
		}
		e.long(ieExtendedApplicationID, append([]byte{kind}, id.Value...))
	}
	e.long(ieUserLocation, m.UserLocation)
	e.long(ieOrganization, []byte(m.Organization))
	e.long(ieSender, []byte(m.Sender))
	e.long(ieApplicationMetadata, m.ApplicationMetadata)
}

func (e *encoder) halfOctet(id, value byte) {
	switch {
	case value > 0x0F:
		e.fail("element %#02x holds half an octet, not %d", id, value)
	case value > 0:
		e.put(id | value)
	}
}

// long writes an element in the TLV-E format.
func (e *encoder) long(id byte, value []byte) {
	switch {
	case len(value) > math.MaxUint16:
		e.fail("element %#02x has %d octets, and the limit is %d", id, len(value), math.MaxUint16)
	case len(value) > 0:
		e.put(id, byte(len(value)>>8), byte(len(value)))
		e.put(value...)
	}
}

func bit(set bool) byte {
	if set {
		return 1
	}
	return 0
}
