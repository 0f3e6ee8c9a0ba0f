package rest

import (
	"errors"
	"net/http"
	"reflect"
	"strconv"
	"strings"

	"mcstore.example/mcstore/httpapi/oma"
)

// NoContent is the answer 204.
type NoContent struct{}

// Upserted is the answer to a PUT that creates what its URL names, or finds it there.
type Upserted[T any] struct {
	Created  *T `status:"201"`
	Existing *T `status:"200" doc:"It was there already, and is now as the request says."`
}

// Upsert returns the one of its two answers that applies.
func Upsert[T any](created bool, body T) Upserted[T] {
	if created {
		return Upserted[T]{Created: &body}
	}
	return Upserted[T]{Existing: &body}
}

// A StreamOf writes an answer itself through the [Call], status and all. T is the type of its body.
type StreamOf[T any] func() error

// A Stream is a [StreamOf] bytes. Its field's contentType tag says of what kind.
type Stream = StreamOf[[]byte]

type stream interface {
	write() error
	bodyType() reflect.Type
}

func (s StreamOf[T]) write() error         { return s() }
func (StreamOf[T]) bodyType() reflect.Type { return reflect.TypeFor[T]() }

// answers is what the type of a handler's result says. See [Handle].
type answers struct {
	outcomes []outcome
	headers  []reflect.StructField
}

// An outcome is one answer that an operation can give.
type outcome struct {
	field       []int // nil if it is the result itself
	statuses    []int // only a stream has several
	description string
	body        reflect.Type // nil if there is none
	contentType string       // empty for a document
}

func answersOf(result reflect.Type) (a answers) {
	if result == reflect.TypeFor[NoContent]() {
		return answers{outcomes: []outcome{{statuses: []int{http.StatusNoContent}}}}
	}
	for f := range result.Fields() {
		if f.Tag.Get("header") != "" {
			a.headers = append(a.headers, f)
		} else if f.Tag.Get("status") != "" {
			a.outcomes = append(a.outcomes, outcomeOf(f))
		}
	}
	if a.outcomes == nil {
		a.outcomes = []outcome{{statuses: []int{http.StatusOK}, body: result}}
	}
	return a
}

func outcomeOf(f reflect.StructField) outcome {
	o := outcome{field: f.Index, description: f.Tag.Get("doc"), contentType: f.Tag.Get("contentType")}
	for text := range strings.SplitSeq(f.Tag.Get("status"), ",") {
		status, err := strconv.Atoi(text)
		if err != nil {
			panic("rest: the status tag of " + f.Name + ": " + err.Error())
		}
		o.statuses = append(o.statuses, status)
	}
	if s, ok := reflect.Zero(f.Type).Interface().(stream); ok {
		o.body = s.bodyType()
	} else if f.Type.Kind() != reflect.Bool {
		o.body = pointee(f.Type)
	}
	return o
}

func pointee(t reflect.Type) reflect.Type {
	if t.Kind() == reflect.Pointer {
		return t.Elem()
	}
	return t
}

// answer sends a handler's result.
func (c *Call) answer(result any) error {
	v := reflect.ValueOf(result)
	for _, f := range c.op.headers {
		if value := v.FieldByIndex(f.Index).String(); value != "" {
			c.Header().Set(f.Tag.Get("header"), value)
		}
	}
	for _, o := range c.op.outcomes {
		if o.field == nil {
			return c.send(o, result)
		} else if chosen := v.FieldByIndex(o.field); !chosen.IsZero() {
			return c.send(o, chosen.Interface())
		}
	}
	return errors.New("the handler chose none of its answers")
}

func (c *Call) send(o outcome, body any) error {
	if o.body == nil {
		c.writer.WriteHeader(o.statuses[0])
		return nil
	}
	switch body := body.(type) {
	case stream:
		return body.write()
	case []byte:
		return c.ReplyBytes(o.statuses[0], o.contentType, body)
	case oma.Document:
		return c.Reply(o.statuses[0], body)
	}
	return c.replyJSON(o.statuses[0], body)
}
