package rest

import (
	"errors"
	"net/http"
	"time"
)

// This file is for what subscriptions and channels share: a client creates them under a correlator, for a time.

// AsCorrelatorClash gives OMA's refusal of a reused clientCorrelator if err matches clash, and otherwise err.
func AsCorrelatorClash(err, clash error, correlator string) error {
	if errors.Is(err, clash) {
		return NewError(http.StatusConflict, "SVC0005", "Correlator %1 specified in message part %2 is a duplicate", correlator, "clientCorrelator")
	}
	return err
}

// CorrelatorRefusals documents the answer that [AsCorrelatorClash] gives.
var CorrelatorRefusals = map[int]string{http.StatusConflict: "The clientCorrelator is in use with other settings."}

// Leased is the answer to a creation, or to the repeat of one.
type Leased[T any] struct {
	Location string `header:"Location"`
	Created  *T     `status:"201"`
	Renewed  *T     `status:"200" doc:"The clientCorrelator is that of this one, which has been renewed."`
}

// Lease returns the one of its two answers that applies.
func Lease[T any](isNew bool, location string, body T) Leased[T] {
	if isNew {
		return Leased[T]{Location: location, Created: &body}
	}
	return Leased[T]{Location: location, Renewed: &body}
}

// Duration reads a number of seconds. Absent is zero.
func Duration(seconds *uint32) time.Duration {
	if seconds == nil {
		return 0
	}
	return time.Duration(*seconds) * time.Second
}

// Seconds writes a duration, rounded up so that what still lasts is never zero.
func Seconds(d time.Duration) *uint32 { return new(uint32((d + time.Second - 1) / time.Second)) }
