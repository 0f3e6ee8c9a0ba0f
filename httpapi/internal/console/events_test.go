package console

import (
	"reflect"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections/audit"
)

func TestEveryTypeOfEventHasWords(t *testing.T) {
	for _, eventType := range journal.Types() {
		if _, known := wordings[eventType]; !known {
			t.Errorf("%s has no entry in wordings", eventType)
		}
		data := []byte(`{"reason":"the stated reason"}`)
		decoded, err := journal.DecodeEvent(eventType, data)
		if err != nil {
			t.Fatal(err)
		}
		_, hasReason := reflect.TypeOf(decoded).FieldByName("Reason")
		if got := describe(audit.Event{Type: eventType, Data: data}, nil); hasReason && !strings.Contains(got.Detail+got.Reason, "the stated reason") {
			t.Errorf("%s: got %q and %q, want its reason shown", eventType, got.Detail, got.Reason)
		}
	}
}

func TestWordsOfEvents(t *testing.T) {
	for _, tc := range []struct{ eventType, data, want string }{
		{"QuotaSet", `{"quota":{"objects":1000,"bytes":2048}}`, "Quota set: At most 1,000 messages and 2.0 KiB"},
		{"QuotaSet", `{"quota":{}}`, "Quota set: No limit"},
		{"QuotaSet", `{"quota":null}`, "Quota set: As the store's default says"},
		{"RetentionApplied", `{"through":7,"days":30}`, "Retention applied: Content older than 30 days is removed, through revision 7"},
		{"ProfileSet", `{"profile":{"store":true,"storeGroups":["sip:g@x"]}}`, "Profile set: May store no private messages, and those of 1 group"},
	} {
		if got := describe(audit.Event{Type: tc.eventType, Data: []byte(tc.data)}, nil); got.Title+": "+got.Detail != tc.want {
			t.Errorf("got %q and %q, want %q", got.Title, got.Detail, tc.want)
		}
	}
}
