package bundle

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"time"
)

// view renders the report and the table, for the writer and the verifier alike.
type view struct {
	checker *checker // finished
	events  func(visit func(*event) error) error
	open    func(part) (io.ReadCloser, error)
	escape  *escaper
}

// row is one event as a person is shown it.
type row struct {
	Revision            uint64
	Time                time.Time
	Type, Title         string
	Actor, Role, Client string
	Hash                string
	Earlier             bool // it is before the period
	Withheld            bool

	Objects    []objectRow
	Folders    []string
	Details    []string // the rest of the event's data, and its receipts
	Attributes []attribute
	Parts      []partRow
}

type objectRow struct {
	ID, Folder, Flags string
	ContentAt         uint64 // zero if the content is in the same row
}

var titles = map[string]string{
	"BoxCreated": "Account created", "ObjectStored": "Message stored", "FilesStored": "Linked files stored",
	"ObjectsFlagged": "Flags changed", "ObjectsMoved": "Messages moved", "ObjectsCopied": "Messages copied",
	"ObjectsDeleted": "Messages deleted from the user's view", "FetchAbandoned": "Linked file not fetched",
	"ObjectsRestored": "Messages restored", "ObjectsExpired": "Messages expired",
}

// title turns a type that it does not know, such as HoldPlaced, into "Hold placed".
func title(eventType string) string {
	var words strings.Builder
	for i, r := range eventType {
		if i > 0 && 'A' <= r && r <= 'Z' {
			words.WriteByte(' ')
			r += 'a' - 'A'
		}
		words.WriteRune(r)
	}
	return cmp.Or(titles[eventType], words.String())
}

// rows visits the events of the period, after the earlier ones that it refers to.
func (v view) rows(withImages bool, visit func(row) error) error {
	names := folderNames{}
	return v.events(func(e *event) error {
		for _, f := range e.folders {
			names[f.ID] = cmp.Or(f.Name, "root")
		}
		earlier := v.checker.earlier[e.Revision]
		if !earlier && !v.checker.summary.inPeriod(e.Revision) {
			return nil
		}
		r := describe(e, names)
		r.Earlier = earlier
		for _, p := range e.secret.Content.Payload.Parts {
			shown, err := v.show(p, withImages)
			if err != nil {
				return e.fault(err)
			}
			r.Parts = append(r.Parts, shown)
		}
		return visit(r)
	})
}

// folderNames has the name that the bundle's events last gave each folder.
type folderNames map[string]string

func (n folderNames) of(id string) string { return cmp.Or(n[id], id) }

func describe(e *event, names folderNames) row {
	r := row{
		Revision: e.Revision, Time: e.Time.UTC(), Type: e.Type, Title: title(e.Type), Actor: e.Actor, Role: e.Role, Client: e.Client,
		Hash: e.hash, Withheld: e.Sealed != nil && e.entry.Plaintext == "", Attributes: e.secret.Content.Attributes,
	}
	for _, o := range e.objects {
		if o.ContentAt == e.Revision {
			o.ContentAt = 0
		}
		r.Objects = append(r.Objects, objectRow{o.ID, names.of(o.Folder), strings.Join(o.Flags, " "), o.ContentAt})
	}
	for _, f := range e.folders {
		if f.Parent != "" {
			r.Folders = append(r.Folders, fmt.Sprintf("%s (%s) in %s", f.Name, f.ID, names.of(f.Parent)))
		}
	}
	for _, field := range slices.Sorted(maps.Keys(e.Data)) {
		if field == "key" { // the hash of an idempotency key tells a reader nothing
			continue
		}
		var text string
		if json.Unmarshal(e.Data[field], &text) != nil {
			text = string(e.Data[field])
		}
		r.Details = append(r.Details, field+": "+text)
	}
	for _, receipt := range e.secret.Receipts {
		r.Details = append(r.Details, fmt.Sprintf("%s: %s at %s", receipt.Type, receipt.By, receipt.Time.UTC().Format(time.RFC3339)))
	}
	return r
}

// Attribute is the values of an attribute, side by side.
func (r row) Attribute(name string) string {
	for _, a := range r.Attributes {
		if strings.EqualFold(a.Name, name) {
			return strings.Join(a.Values, ", ")
		}
	}
	return ""
}

// Urgency names the indications that the message carries.
func (r row) Urgency() string {
	var set []string
	for _, name := range []string{"Emergency", "Alert", "Imminent-Peril"} {
		if strings.EqualFold(r.Attribute(name), "true") {
			set = append(set, name)
		}
	}
	return strings.Join(set, ", ")
}
