package faults_test

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/anishathalye/porcupine"
)

// A message is one object that clients try to store, change and read. Each has a history of its own,
// which is enough: a history is linearizable if that of each object in it is.
type message struct {
	box, key string

	mu      sync.Mutex
	id      string // empty until an answer has given it
	history []porcupine.Operation
	doubts  int
}

type verb string

const (
	depositing verb = "deposit"
	flagging   verb = "flag"
	moving     verb = "move"
	deleting   verb = "delete"
	reading    verb = "read"
)

// A request has the flag or the folder as its argument.
type request struct {
	verb     verb
	argument string
}

// A state is what the store should hold of a message, or what a read found.
type state struct {
	copies       int
	flag, folder string
	deleted      bool // which a read cannot tell from never stored
}

// An outcome is what a client learnt.
type outcome struct {
	unknown  bool // no answer, or 503: the write may take effect at any later time, or never
	notFound bool
	found    state
}

var messageModel = porcupine.Model{
	Init: func() any { return state{} },
	Step: func(before, input, output any) (bool, any) {
		return step(before.(state), input.(request), output.(outcome))
	},
}

func step(s state, r request, o outcome) (possible bool, after state) {
	switch {
	case r.verb == reading:
		return o.found == s || s.deleted && o.found == state{}, s
	case r.verb == depositing && s == state{}:
		return true, state{copies: 1, folder: r.argument}
	case r.verb == depositing: // a repeat under the same Idempotency-Key
		return true, s
	case s.copies == 0:
		return o.unknown || o.notFound, s
	case r.verb == flagging:
		s.flag = r.argument
	case r.verb == moving:
		s.folder = r.argument
	case r.verb == deleting:
		s = state{deleted: true}
	}
	return !o.notFound, s
}

var epoch = time.Now()

func now() int64 { return int64(time.Since(epoch)) }

// record notes a request that began at a time and has just ended. One whose outcome is unknown
// never ends, so the checker may also place it after every read, which is as if it never happened.
func (m *message) record(began int64, r request, o outcome) {
	ended := now()
	m.mu.Lock()
	defer m.mu.Unlock()
	if o.unknown {
		ended = math.MaxInt64
		m.doubts++
	}
	m.history = append(m.history, porcupine.Operation{Call: began, Input: r, Output: o, Return: ended})
}

// learnID fails if the message has had another id.
func (m *message) learnID(id string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.id = cmp.Or(m.id, id); m.id != id {
		return fmt.Errorf("message %s is both %s and %s", m.key, m.id, id)
	}
	return nil
}

// changeable returns the id, unless there is none yet or the checker has enough to do: its work doubles with each doubt.
func (m *message) changeable() (id string, ok bool) {
	const maxDoubts = 4
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.id, m.id != "" && m.doubts < maxDoubts
}

// judge returns an error with the history, unless some order of its requests explains every answer.
func (m *message) judge() error {
	if porcupine.CheckOperations(messageModel, m.history) {
		return nil
	}
	var lines []string
	for _, op := range slices.SortedFunc(slices.Values(m.history), func(a, b porcupine.Operation) int { return cmp.Compare(a.Call, b.Call) }) {
		lines = append(lines, fmt.Sprintf("  %v to %v: %v gave %+v", time.Duration(op.Call), time.Duration(op.Return), op.Input, op.Output))
	}
	return fmt.Errorf("the history of message %s (%s) in %s is not linearizable:\n%s", m.key, m.id, m.box, strings.Join(lines, "\n"))
}
