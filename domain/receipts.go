package domain

import (
	"strings"
	"time"
)

const (
	maxReceipts         = 10_000 // per object
	maxReceiptTypeBytes = 64
)

// Receipt says that a recipient received, read or downloaded a message (TS 23.282 §5.10).
type Receipt struct {
	By   string    `json:"by"`
	Type string    `json:"type"` // such as delivered, displayed or downloaded
	Time time.Time `json:"time"`
}

// ReceiptsRecorded adds to an object's receipts.
type ReceiptsRecorded struct {
	Object   Object    `json:"object"`
	Receipts []Receipt `json:"-"` // the new ones; nil once erased
}

// Type implements Event.
func (ReceiptsRecorded) Type() string { return "ReceiptsRecorded" }

// Effect implements Event.
func (e ReceiptsRecorded) Effect() Effect {
	return Effect{Objects: []ObjectChange{{e.Object, e.Object}}}
}

// Secret implements SealedEvent.
func (e ReceiptsRecorded) Secret() Secret { return Secret{Receipts: e.Receipts} }

// WithSecret implements SealedEvent.
func (e ReceiptsRecorded) WithSecret(s Secret) Event {
	e.Receipts = s.Receipts
	return e
}

// RecordReceipts decides which receipts are new. They only accumulate: the first of each type
// from each recipient stands. One without a time gets the present.
func (b *Box) RecordReceipts(now time.Time, id ObjectID, receipts []Receipt) ([]Event, error) {
	object, err := b.Object(id)
	if err != nil {
		return nil, err
	}
	type key struct{ by, kind string }
	known := map[key]bool{}
	for _, r := range b.receipts[id] {
		known[key{r.By, r.Type}] = true
	}
	var added []Receipt
	for _, r := range receipts {
		if r, err = r.checked(now); err != nil {
			return nil, err
		}
		if k := (key{r.By, r.Type}); !known[k] {
			known[k], added = true, append(added, r)
		}
	}
	switch {
	case len(added) == 0:
		return nil, nil
	case len(known) > maxReceipts:
		return nil, ErrTooMany.About("imdn").Because("an object has at most %d receipts", maxReceipts)
	}
	return []Event{ReceiptsRecorded{Object: object, Receipts: added}}, nil
}

func (r Receipt) checked(now time.Time) (Receipt, error) {
	r.By, r.Type = strings.TrimSpace(r.By), strings.TrimSpace(r.Type)
	if r.By == "" || r.Type == "" {
		return r, ErrInvalid.About("imdn").Because("originalTo and type are required")
	}
	if err := CheckLine("imdn originalTo", r.By, maxMCDataIDBytes); err != nil {
		return r, err
	}
	if err := CheckLine("imdn type", r.Type, maxReceiptTypeBytes); err != nil {
		return r, err
	}
	if r.Time.IsZero() {
		r.Time = now
	}
	if year := r.Time.UTC().Year(); year < 1 || year > 9999 {
		return r, ErrInvalid.About("imdn date").Because("the year %d is out of range", year)
	}
	return Receipt{By: ComparableValue("To", r.By), Type: strings.ToLower(r.Type), Time: r.Time.UTC()}, nil
}
