package esdbdouble

import (
	"slices"
	"strconv"
	"sync"
	"time"

	client "github.com/EventStore/EventStore-Client-Go/v4/esdb"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/shared"
	"github.com/EventStore/EventStore-Client-Go/v4/protos/streams"
	"github.com/google/uuid"
	"google.golang.org/protobuf/proto"
)

const (
	recordOverhead   = 97 // makes positions byte offsets, with gaps
	systemEventEvery = 3  // appends
)

type (
	event    = streams.ReadResp_ReadEvent_RecordedEvent
	proposal = streams.AppendReq_ProposedMessage
)

// store is the log. Its slices only grow and its events never change, so readers need no lock.
type store struct {
	mu      sync.Mutex
	all     []*event
	streams map[string][]*event
	end     uint64 // the next event's position; the first is at 0
	appends int
	grown   chan struct{} // closed and replaced at each write
}

func newStore() *store { return &store{streams: map[string][]*event{}, grown: make(chan struct{})} }

func (s *store) snapshot() (all []*event, grown <-chan struct{}) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.all, s.grown
}

func (s *store) stream(name string) []*event {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.streams[name]
}

// append writes to a stream that has the expected length. It returns the batch's last event, also
// if the same IDs already follow the expected revision, and otherwise nil.
func (s *store) append(name string, length uint64, batch []*proposal) *event {
	s.mu.Lock()
	defer s.mu.Unlock()
	stream := s.streams[name]
	if length != uint64(len(stream)) {
		there := stream[min(length, uint64(len(stream))):]
		there = there[:min(len(batch), len(there))]
		if slices.EqualFunc(there, batch, func(e *event, p *proposal) bool { return proto.Equal(e.GetId(), p.GetId()) }) {
			return there[len(there)-1]
		}
		return nil
	}
	last := s.write(name, batch...)
	if s.appends++; s.appends%systemEventEvery == 0 {
		s.writeSystemEvent()
	}
	return last
}

func (s *store) addSystemEvent() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.writeSystemEvent()
}

func (s *store) writeSystemEvent() {
	high, low := client.UUIDAsInt64(uuid.New())
	id := &shared.UUID_Structured{MostSignificantBits: high, LeastSignificantBits: low}
	s.write("$stats", &proposal{
		Id:       &shared.UUID{Value: &shared.UUID_Structured_{Structured: id}},
		Metadata: map[string]string{"type": "$statsCollected", "content-type": "application/json"},
		Data:     []byte("{}"),
	})
}

func (s *store) write(name string, batch ...*proposal) (last *event) {
	created := strconv.FormatInt(time.Now().UnixNano()/100, 10)
	for _, p := range batch {
		last = &event{
			Id: p.GetId(), Data: p.GetData(), CustomMetadata: p.GetCustomMetadata(),
			Metadata:         map[string]string{"type": p.GetMetadata()["type"], "content-type": p.GetMetadata()["content-type"], "created": created},
			StreamIdentifier: &shared.StreamIdentifier{StreamName: []byte(name)},
			StreamRevision:   uint64(len(s.streams[name])),
			CommitPosition:   s.end, PreparePosition: s.end,
		}
		s.all, s.streams[name] = append(s.all, last), append(s.streams[name], last)
		s.end += uint64(recordOverhead + len(p.GetData()))
	}
	close(s.grown)
	s.grown = make(chan struct{})
	return last
}
