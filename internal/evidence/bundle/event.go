package bundle

import (
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"time"
)

// event is an Entry, read as far as format 1 understands it.
type event struct {
	Stream   string    `json:"stream"`
	Revision uint64    `json:"revision"`
	Type     string    `json:"type"`
	Time     time.Time `json:"time"`
	Actor    string    `json:"actor"`
	Role     string    `json:"role"`
	Client   string    `json:"client"`
	Previous string    `json:"previous"`
	Sealed   *struct {
		SHA256 string `json:"sha256"`
	} `json:"sealed"`
	Data map[string]json.RawMessage `json:"data"`

	entry   Entry
	hash    string
	secret  secret
	objects []object
	folders []folder
}

type object struct {
	ID        string   `json:"id"`
	Folder    string   `json:"folder"`
	Flags     []string `json:"flags"`
	ContentAt uint64   `json:"contentAt"`
}

type folder struct {
	ID     string `json:"id"`
	Parent string `json:"parent"`
	Name   string `json:"name"`
}

type secret struct {
	Content struct {
		Attributes []attribute `json:"attributes"`
		Payload    struct {
			Parts []part `json:"parts"`
		} `json:"payload"`
	} `json:"content"`
	Receipts []struct {
		By   string    `json:"by"`
		Type string    `json:"type"`
		Time time.Time `json:"time"`
	} `json:"receipts"`
}

type attribute struct {
	Name   string   `json:"name"`
	Values []string `json:"values"`
}

type part struct {
	ContentType string `json:"contentType"`
	FileName    string `json:"fileName"`
	Link        string `json:"link"`
	Body        *struct {
		digest
		Inline []byte `json:"inline"`
		Blob   string `json:"blob"`
	} `json:"body"` // nil if the store has only the link
}

var validHash = regexp.MustCompile(`^[0-9a-f]{64}$`)

func parse(entry Entry) (*event, error) {
	e := &event{entry: entry, hash: hashOf(entry.Event)}
	if err := json.Unmarshal([]byte(entry.Event), e); err != nil {
		return nil, fmt.Errorf("an event cannot be read: %w", err)
	}
	e.objects = takeItems[object](e.Data, "object", "objects")
	e.folders = takeItems[folder](e.Data, "root", "inbox", "folder", "folders")
	if entry.Plaintext == "" {
		return e, nil
	}
	if e.Sealed == nil || e.Sealed.SHA256 != hashOf(entry.Plaintext) {
		return nil, e.fault(errors.New("the content shown for it is not the content that it seals"))
	}
	if err := json.Unmarshal([]byte(entry.Plaintext), &e.secret); err != nil {
		return nil, e.fault(err)
	}
	for _, p := range e.storedParts() {
		if !validHash.MatchString(p.Body.SHA256) {
			return nil, e.fault(errors.New("a payload has no SHA-256"))
		}
	}
	return e, nil
}

func (e *event) fault(err error) error { return fmt.Errorf("event %d: %w", e.Revision, err) }

// takeItems moves the named fields out of data, where they hold an item or a list of items.
// It goes by shape and not by the type of event, so that it reads types that come later.
func takeItems[T any](data map[string]json.RawMessage, fields ...string) []T {
	var items []T
	for _, field := range fields {
		var one T
		var many []T
		switch {
		case json.Unmarshal(data[field], &many) == nil:
			items = append(items, many...)
		case json.Unmarshal(data[field], &one) == nil:
			items = append(items, one)
		default:
			continue
		}
		delete(data, field)
	}
	return items
}

func (e *event) storedParts() []part {
	var stored []part
	for _, p := range e.secret.Content.Payload.Parts {
		if p.Body != nil {
			stored = append(stored, p)
		}
	}
	return stored
}

// noteEarlier adds the revisions before first that hold the content of the event's objects.
func (e *event) noteEarlier(first uint64, earlier map[uint64]bool) {
	for _, o := range e.objects {
		if 0 < o.ContentAt && o.ContentAt < first {
			earlier[o.ContentAt] = true
		}
	}
}
