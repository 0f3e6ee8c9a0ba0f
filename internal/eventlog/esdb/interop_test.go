package esdb_test

import (
	"bytes"
	"errors"
	"io"
	"testing"

	client "github.com/EventStore/EventStore-Client-Go/v4/esdb"

	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/logtest"
)

// The vendor's Client is a third party to this package and the double, so a misreading of the
// protocol that those two share shows here. It also pins the stored names and numbers.
func TestTheVendorsClientAgrees(t *testing.T) {
	t.Parallel()
	const stream, onServer = "sip:zoë/7@example.org", "mcstore-sip:zo%C3%AB%2F7@example.org"
	url := esdbdouble.Start(t).URL() + patient
	log := open(t, url)
	config, err := client.ParseConnectionString(url)
	if err != nil {
		t.Fatal(err)
	}
	vendor, err := client.NewClient(config)
	if err != nil {
		t.Fatal(err)
	}
	defer vendor.Close()

	want, theirs := logtest.Write(t, log, stream, 0, 10), logtest.Events(1, 10)
	result, err := vendor.AppendToStream(t.Context(), onServer, client.AppendToStreamOptions{ExpectedRevision: client.Revision(0)},
		client.EventData{EventID: theirs[0].ID, EventType: theirs[0].Type, Data: theirs[0].Data})
	if err != nil {
		t.Fatal(err)
	}
	want = append(want, logtest.Records(stream, 1, theirs, eventlog.Position(result.CommitPosition+1))...)
	wantStream(t, log, want)

	read, err := vendor.ReadStream(t.Context(), onServer, client.ReadStreamOptions{}, 10)
	if err != nil {
		t.Fatal(err)
	}
	defer read.Close()
	for i, w := range want {
		resolved, err := read.Recv()
		if err != nil {
			t.Fatal(err)
		}
		if e := resolved.Event; e.EventID != w.ID || e.EventType != w.Type || !bytes.Equal(e.Data, w.Data) ||
			e.EventNumber != uint64(i) || e.Position.Commit != uint64(w.Position-1) {
			t.Errorf("the vendor's client read %+v; want %+v", e, w)
		}
	}
	if _, err := read.Recv(); !errors.Is(err, io.EOF) {
		t.Errorf("Recv after the last event = %v; want EOF", err)
	}
}
