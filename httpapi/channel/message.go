package channel

import (
	"bytes"
	"cmp"
	"encoding/json"
	"encoding/xml"
	"strconv"

	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
)

const listName = "notificationList"

// A Message is what one poll, socket message or push holds.
type Message struct {
	EventLists   []nms.EventList // in the order of their arrival
	LargePolling *LargePollingNotification
	ConnCheck    *ConnCheck
	ConnAck      *ConnAck
	Complete     bool // ncListComplete: this is the last list of a large poll
}

// anyShape has a place for each shape in which a message may come. The aliases let a notification be the root in XML.
type anyShape struct {
	Array        []anyShape                `json:"notification"` // the only required field, so a JSON array stands for it
	EventLists   []nms.EventList           `json:"nmsEventList,omitempty" alias:"nmsEventList"`
	LargePolling *LargePollingNotification `json:"largePollingNotification,omitempty" alias:"largePollingNotification"`
	ConnCheck    *ConnCheck                `json:"connCheck,omitempty" alias:"connCheck"`
	ConnAck      *ConnAck                  `json:"connAck,omitempty" alias:"connAck"`
	Complete     bool                      `json:"ncListComplete,omitempty"`
}

func (anyShape) Root() oma.Root { return root(listName) }

// DecodeMessage reads a notificationList in any of the shapes of the specification, a
// notification on its own, a connCheck or a connAck. The arguments and errors are those of [oma.Decode].
func DecodeMessage(format oma.Format, data []byte, label string) (Message, error) {
	var shape anyShape
	if err := oma.Decode(format, data, label, &shape); err != nil {
		return Message{}, err
	}
	var m Message
	m.add(shape)
	m.addBesideList(data)
	return m, nil
}

func (m *Message) add(shape anyShape) {
	m.EventLists = append(m.EventLists, shape.EventLists...)
	m.Complete = m.Complete || shape.Complete
	m.LargePolling = cmp.Or(shape.LargePolling, m.LargePolling)
	m.ConnCheck = cmp.Or(shape.ConnCheck, m.ConnCheck)
	m.ConnAck = cmp.Or(shape.ConnAck, m.ConnAck)
	for _, item := range shape.Array {
		m.add(item)
	}
}

// addBesideList takes from a JSON body what stands beside the list, or is null for "present and empty".
func (m *Message) addBesideList(data []byte) {
	var beside struct {
		ConnCheck json.RawMessage `json:"connCheck"`
		ConnAck   json.RawMessage `json:"connAck"`
		Complete  json.RawMessage `json:"ncListComplete"`
	}
	if json.Unmarshal(data, &beside) != nil {
		return // XML
	}
	if beside.ConnCheck != nil && m.ConnCheck == nil {
		m.ConnCheck = new(ConnCheck)
	}
	if beside.ConnAck != nil && m.ConnAck == nil {
		m.ConnAck = new(ConnAck)
	}
	m.Complete = m.Complete || string(bytes.Trim(beside.Complete, `"`)) == "true"
}

// EncodeList returns a notificationList of notifications that [oma.Encode] wrote in this format.
// In JSON the list is always an array. Complete is nil except in a large poll.
func EncodeList(format oma.Format, notifications [][]byte, complete *bool) []byte {
	var buf bytes.Buffer
	if format == oma.XML {
		buf.WriteString(xml.Header + "<" + prefix + ":" + listName + " xmlns:" + prefix + `="` + Namespace + `">`)
		for _, notification := range notifications {
			buf.Write(bytes.TrimPrefix(notification, []byte(xml.Header)))
		}
		if complete != nil {
			buf.WriteString("<ncListComplete>" + strconv.FormatBool(*complete) + "</ncListComplete>")
		}
		buf.WriteString("</" + prefix + ":" + listName + ">")
		return buf.Bytes()
	}
	buf.WriteString(`{"` + listName + `":[`)
	buf.Write(bytes.Join(notifications, []byte(",")))
	buf.WriteByte(']')
	if complete != nil {
		buf.WriteString(`,"ncListComplete":` + strconv.FormatBool(*complete))
	}
	buf.WriteByte('}')
	return buf.Bytes()
}
