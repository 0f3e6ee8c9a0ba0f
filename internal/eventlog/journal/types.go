package journal

import (
	"fmt"
	"maps"
	"slices"

	"mcstore.example/mcstore/domain"
)

// decoders has every type of event that a box's stream may hold. A type is never removed.
var decoders = byType(
	decoderOf[domain.BoxCreated](),
	decoderOf[domain.FolderCreated](),
	decoderOf[domain.FolderRenamed](),
	decoderOf[domain.FolderMoved](),
	decoderOf[domain.FoldersDeleted](),
	decoderOf[domain.ObjectStored](),
	decoderOf[domain.ObjectsFlagged](),
	decoderOf[domain.ObjectsMoved](),
	decoderOf[domain.ObjectsCopied](),
	decoderOf[domain.ObjectsDeleted](),
	decoderOf[domain.ReceiptsRecorded](),
	decoderOf[domain.FilesStored](),
	decoderOf[domain.FilesStoredAfterDelete](),
	decoderOf[domain.FetchAbandoned](),
	decoderOf[domain.QuotaSet](),
	decoderOf[domain.AccessGranted](),
	decoderOf[domain.AccessRevoked](),
	decoderOf[domain.ProfileSet](),
	decoderOf[domain.StorageChosen](),
	decoderOf[domain.HoldPlaced](),
	decoderOf[domain.HoldReleased](),
	decoderOf[domain.RetentionSet](),
	decoderOf[domain.RetentionApplied](),
	decoderOf[domain.BoxErased](),
	decoderOf[domain.ObjectsExpired](),
	decoderOf[domain.ContentPurged](),
	decoderOf[domain.ObjectsRestored](),
	decoderOf[domain.ClockSetBack](),
)

// Types lists the types of event that a box's stream may hold.
func Types() []string { return slices.Sorted(maps.Keys(decoders)) }

// DecodeEvent reads the data of an event, which is all of it but its Secret.
func DecodeEvent(eventType string, data []byte) (domain.Event, error) {
	return decodeEvent(careful, eventType, data)
}

func decodeEvent(unmarshal unmarshaler, eventType string, data []byte) (domain.Event, error) {
	d, known := decoders[eventType]
	if !known {
		return nil, fmt.Errorf("type %q: %w", eventType, ErrNewerFormat)
	}
	return d.decode(unmarshal, data)
}

type decoder struct {
	eventType string
	decode    func(unmarshaler, []byte) (domain.Event, error)
}

func decoderOf[E domain.Event]() decoder {
	var zero E
	return decoder{zero.Type(), func(unmarshal unmarshaler, data []byte) (domain.Event, error) {
		var event E
		err := unmarshal(data, &event)
		return event, err
	}}
}

func byType(all ...decoder) map[string]decoder {
	index := make(map[string]decoder, len(all))
	for _, d := range all {
		index[d.eventType] = d
	}
	return index
}
