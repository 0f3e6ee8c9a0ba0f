package journal

import (
	"reflect"
	"testing"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
)

// FuzzFastReadsAsCarefulDoes puts any text wherever an event can hold some.
func FuzzFastReadsAsCarefulDoes(f *testing.F) {
	for _, text := range []string{"", "plain", `"\/\u0041\\`, "\x00\x1f\t\n\x7f", "<&>\u2028\u2029", "火事 é 🚒", "\xff\xed\xa0\x80", "null"} {
		f.Add(text, int64(len(text)))
	}
	j, sealed, _ := sealedRecord(f)
	f.Fuzz(func(t *testing.T, text string, number int64) {
		flags, _ := domain.ParseFlags([]string{text, `\Seen`}) // none, if the text is no flag
		attributes := domain.Attributes{{Name: text, Values: []string{text, ""}}, {Name: "none"}}
		events := []domain.Event{domain.ObjectStored{
			Object: domain.Object{ID: 3, Folder: 2, Flags: flags, ContentAt: uint64(number), Size: number},
			Content: &domain.Content{Attributes: attributes, CorrelationID: text, Payload: domain.Payload{
				Parts: []domain.Part{{ContentType: text, Head: []byte(text), LinkSize: number, Body: domain.InlineBody([]byte(text))}},
			}},
		}}
		if name, err := domain.ParseFolderName(text); err == nil {
			events = append(events, domain.FolderCreated{Folder: domain.Folder{ID: 4, Parent: 1, Name: name, Attributes: attributes}})
		}
		for _, event := range events {
			record := sealed
			record.Event, record.Actor = event, domain.Actor{ID: text, Client: text}
			entry, err := j.Encode(t.Context(), record)
			if err != nil {
				t.Fatal(err)
			}
			stored := eventlog.Record{Event: eventlog.Event{ID: entry.ID, Type: entry.Type, Data: entry.Data}, Stream: Stream(record.Box), Revision: record.Revision}
			e, err := Parse(stored)
			if err != nil {
				t.Fatal(err)
			}
			plain, err := j.Unseal(t.Context(), e)
			if err != nil {
				t.Fatal(err)
			}
			want, err := e.Record(entry.Hash, plain)
			if err != nil {
				t.Fatal(err)
			}
			if got, err := j.Decode(t.Context(), stored); err != nil || !reflect.DeepEqual(got, want) {
				t.Errorf("%s:\ngot  %+v, %v\nwant %+v", stored.Data, got, err, want)
			}
		}
	})
}
