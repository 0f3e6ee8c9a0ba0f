package channel_test

import (
	"reflect"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

func lists(indexes ...uint64) (out []nms.EventList) {
	for _, index := range indexes {
		out = append(out, nms.EventList{Index: index})
	}
	return out
}

var messages = []struct {
	body string
	want channel.Message
}{
	{`{"notificationList":[{"nmsEventList":{"index":1}},{"nmsEventList":{"index":"2"}}]}`, channel.Message{EventLists: lists(1, 2)}},
	{`{"notificationList":{"nmsEventList":{"index":1}}}`, channel.Message{EventLists: lists(1)}},
	{`{"nmsEventList":{"index":1}}`, channel.Message{EventLists: lists(1)}},
	{`{"notificationList":null}`, channel.Message{}},
	{`{"notificationList":[],"ncListComplete":"true"}`, channel.Message{Complete: true}},
	{`{"connCheck":{"checkInterval":60}}`, channel.Message{ConnCheck: &channel.ConnCheck{CheckInterval: 60}}},
	{`{"connCheck":null}`, channel.Message{ConnCheck: &channel.ConnCheck{}}},
	{`{"connAck":{}}`, channel.Message{ConnAck: &channel.ConnAck{}}},
	{`<nc:connCheck xmlns:nc="x"/>`, channel.Message{ConnCheck: &channel.ConnCheck{}}},
	{`<nms:nmsEventList xmlns:nms="x"><index>1</index></nms:nmsEventList>`, channel.Message{EventLists: lists(1)}},
	{`<notificationList/>`, channel.Message{}},
}

func TestDecodeMessageTakesEveryShape(t *testing.T) {
	for _, tc := range messages {
		if got, err := channel.DecodeMessage("", []byte(tc.body), ""); err != nil || !reflect.DeepEqual(got, tc.want) {
			t.Errorf("DecodeMessage(%s) = %+v, %v; want %+v", tc.body, got, err, tc.want)
		}
	}
}

func TestEncodeListReadsBack(t *testing.T) {
	for _, format := range []oma.Format{oma.JSON, oma.XML} {
		want := channel.Message{EventLists: lists(1, 2), Complete: true}
		body := channel.EncodeList(format, [][]byte{oma.Encode(format, want.EventLists[0]), oma.Encode(format, want.EventLists[1])}, new(true))
		if got, err := channel.DecodeMessage(format, body, ""); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("DecodeMessage(%s) = %+v, %v; want %+v", body, got, err, want)
		}
	}
}

func TestDataIsTypedOnlyInXML(t *testing.T) {
	doc := channel.Channel{Type: channel.LongPolling, Data: &channel.Data{XMLType: channel.LongPolling.DataType()}}
	if got, want := string(oma.Encode(oma.XML, doc)), `xsi:type="nc:LongPollingData">`; !strings.Contains(got, want) {
		t.Errorf("got %s, want %s in it", got, want)
	}
	if got, want := string(oma.Encode(oma.JSON, doc)), `{"notificationChannel":{"channelType":"LongPolling","channelData":{}}}`; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func FuzzDecodeMessage(f *testing.F) {
	for _, tc := range messages {
		f.Add([]byte(tc.body))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		m, err := channel.DecodeMessage("", data, "")
		if err != nil {
			return
		}
		var encoded [][]byte
		for _, list := range m.EventLists {
			encoded = append(encoded, oma.Encode(oma.JSON, list))
		}
		again, err := channel.DecodeMessage(oma.JSON, channel.EncodeList(oma.JSON, encoded, nil), "")
		if err != nil || len(again.EventLists) != len(m.EventLists) {
			t.Errorf("%d lists read back as %d, %v", len(m.EventLists), len(again.EventLists), err)
		}
	})
}
