package subscriber

import (
	"encoding/binary"
	"errors"

	"github.com/ThreeDotsLabs/watermill/message"
	"github.com/google/uuid"

	"mcstore.example/mcstore/internal/eventlog"
)

// A payload has, for each record, these fields and then the stream, the type and the data. It is never stored.
const (
	revisionAt   = len(uuid.UUID{})
	positionAt   = revisionAt + 8
	lengthsAt    = positionAt + 8
	headerLength = lengthsAt + 3*4
)

var (
	order = binary.LittleEndian

	errNoBatch = errors.New("the message is not a batch of events")
)

// encode gives the message the id of its first event.
func encode(records []eventlog.Record) *message.Message {
	var size int
	for _, r := range records {
		size += headerLength + len(r.Stream) + len(r.Type) + len(r.Data)
	}
	payload := make([]byte, 0, size)
	for _, r := range records {
		payload = order.AppendUint64(order.AppendUint64(append(payload, r.ID[:]...), r.Revision), uint64(r.Position))
		for _, length := range []int{len(r.Stream), len(r.Type), len(r.Data)} {
			payload = order.AppendUint32(payload, uint32(length))
		}
		payload = append(append(append(payload, r.Stream...), r.Type...), r.Data...)
	}
	return message.NewMessage(records[0].ID.String(), payload)
}

// Decode returns the records of a message, at least one. Their data is part of its payload.
func Decode(batch *message.Message) (records []eventlog.Record, err error) {
	for rest := []byte(batch.Payload); len(rest) > 0 || len(records) == 0; {
		if len(rest) < headerLength {
			return nil, errNoBatch
		}
		header := rest[:headerLength]
		rest = rest[headerLength:]
		var fields [3][]byte
		for i := range fields {
			length := int(order.Uint32(header[lengthsAt+4*i:]))
			if length > len(rest) {
				return nil, errNoBatch
			}
			fields[i], rest = rest[:length:length], rest[length:]
		}
		records = append(records, eventlog.Record{
			Event:  eventlog.Event{ID: uuid.UUID(header), Type: string(fields[1]), Data: fields[2]},
			Stream: string(fields[0]), Revision: order.Uint64(header[revisionAt:]), Position: eventlog.Position(order.Uint64(header[positionAt:])),
		})
	}
	return records, nil
}
