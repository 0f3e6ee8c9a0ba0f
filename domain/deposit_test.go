package domain

import (
	"errors"
	"reflect"
	"strings"
	"testing"
	"time"
)

func TestDeposit(t *testing.T) {
	text := Content{Payload: Payload{Parts: []Part{{ContentType: "text/plain", Body: InlineBody([]byte("hello"))}}}}
	key, _ := DepositKey("server", "k1")
	keyed := ObjectStored{Object: Object{ID: 7, Folder: 2, ContentAt: 6, Size: 5}, Key: key, Content: &text}
	deposit := func(d Deposit) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.Deposit(now, d) }
	}
	stored := func(id ObjectID, folder FolderID, revision uint64) Event {
		return ObjectStored{Object: Object{ID: id, Folder: folder, ContentAt: revision, Size: 5}, Content: &text}
	}
	checkRules(t, []rule{
		{name: "with no folder it goes to the Inbox", when: deposit(Deposit{Content: text}), then: []Event{stored(100, 2, 6)}},
		{name: "the first one opens the account", fresh: true, when: deposit(Deposit{Content: text}), then: []Event{
			BoxCreated{Folder{ID: 100}, Folder{ID: 101, Parent: 100, Name: InboxName}}, stored(102, 101, 2)}},
		{name: "a refused first one opens nothing", fresh: true, when: deposit(Deposit{Folder: FolderByID(9)}), err: ErrNoParent},
		{name: "missing folders are made", when: deposit(Deposit{Folder: at("/ops/day/east"), Content: text}), then: []Event{
			FolderCreated{Folder: Folder{ID: 100, Parent: 3, Name: FolderName{"day"}}},
			FolderCreated{Folder: Folder{ID: 101, Parent: 100, Name: FolderName{"east"}}}, stored(102, 101, 8)}},
		{name: "INBOX is the Inbox", when: deposit(Deposit{Folder: at("/INBOX"), Content: text}), then: []Event{stored(100, 2, 6)}},
		{name: "not too deep", limits: func(l *Limits) { l.FolderDepth = 2 }, when: deposit(Deposit{Folder: at("/ops/night/x")}), err: ErrTooMany},
		{name: "ids rise when the clock does not", given: []Event{ObjectStored{Object: Object{ID: 500, Folder: 2}}},
			when: deposit(Deposit{Content: text}), then: []Event{stored(501, 2, 7)}},
		{name: "a repeat is no event", given: []Event{keyed}, when: deposit(Deposit{Content: text, Key: key})},
		{name: "a key is for one content", given: []Event{keyed}, when: deposit(Deposit{Key: key}), err: ErrKeyReused},
		{name: "it may fill the quota", limits: func(l *Limits) { l.Quota.Bytes = 35 }, when: deposit(Deposit{Content: text}), then: []Event{stored(100, 2, 6)}},
		{name: "but not pass it", limits: func(l *Limits) { l.Quota.Bytes = 34 }, when: deposit(Deposit{Content: text}), err: ErrQuota},
		{name: "a box's own quota outranks the default", given: []Event{QuotaSet{Quota: &Quota{Objects: 2}}}, when: deposit(Deposit{}), err: ErrQuota},
		{name: "deleting makes room", given: []Event{QuotaSet{Quota: &Quota{Objects: 2}}, ObjectsDeleted{[]Object{unread}}},
			when: deposit(Deposit{Content: text}), then: []Event{stored(100, 2, 8)}},
	})
}

func TestStoreFiles(t *testing.T) {
	file := Content{Payload: Payload{Parts: []Part{{Link: "https://files.example/1", Body: InlineBody([]byte("map"))}}}}
	checkRules(t, []rule{
		{name: "the object gets new content", when: func(b *Box) ([]Event, error) { return b.StoreFiles(5, 4, file, false) },
			then: []Event{FilesStored{Object: Object{ID: 5, Folder: 2, ContentAt: 6, Size: 3}, WasContentAt: 4, WasSize: 10, Content: &file}}},
		{name: "not if another fetch came first", when: func(b *Box) ([]Event, error) { return b.StoreFiles(5, 3, file, false) }, err: ErrStale},
	})
}

func TestTimeNeverGoesBack(t *testing.T) {
	if got := replay(Limits{}, history...).Next(now.Add(-time.Hour), Actor{}, nil).Time; !got.Equal(now) {
		t.Errorf("the next record is at %v, want %v", got, now)
	}
}

func TestCheckedContent(t *testing.T) {
	got, err := Content{Attributes: Attributes{{"To", []string{"a"}}, {" to ", []string{"b"}}}}.Checked(DefaultLimits())
	if want := (Attributes{{"To", []string{"a", "b"}}}); err != nil || !reflect.DeepEqual(got.Attributes, want) {
		t.Errorf("repeated names gave %v, %v; want %v", got.Attributes, err, want)
	}
	for _, tc := range []struct {
		content Content
		err     error
		part    string
	}{
		{Content{Attributes: Attributes{{"Subject", []string{"a\x00b"}}}}, ErrInvalid, "attribute Subject"},
		{Content{Attributes: Attributes{{"Subject", []string{"\xed\xa0\x80"}}}}, ErrInvalid, "attribute Subject"},
		{Content{Attributes: Attributes{{"Subject", []string{"\uffff"}}}}, ErrInvalid, "attribute Subject"},
		{Content{Attributes: Attributes{{"a\nb", nil}}}, ErrInvalid, "attribute name"},
		{Content{Attributes: Attributes{{"Big", []string{strings.Repeat("x", 256<<10)}}}}, ErrTooLarge, "attribute Big"},
		{Content{CorrelationID: "\x1b"}, ErrInvalid, "correlationId"},
		{Content{Payload: Payload{Parts: make([]Part, 101)}}, ErrTooLarge, "payload"},
	} {
		_, err := tc.content.Checked(DefaultLimits())
		if refusal, _ := errors.AsType[*Error](err); !errors.Is(err, tc.err) || refusal.Part != tc.part {
			t.Errorf("got %v, want %v about %s", err, tc.err, tc.part)
		}
	}
}

func TestFingerprintIgnoresWhatRetriesChange(t *testing.T) {
	first := Content{Payload: Payload{ContentType: "multipart/mixed; boundary=a", Parts: []Part{
		{Head: []byte("--a"), Body: InlineBody([]byte("x"))}, {Link: "https://files.example/1"}}}}
	retry := first.WithPart(0, Part{Head: []byte("--b"), Body: InlineBody([]byte("x"))})
	retry = retry.WithPart(1, retry.Payload.Parts[1].Fetched(InlineBody([]byte("file")), "image/png", "a.png"))
	if first.Fingerprint() != retry.Fingerprint() {
		t.Error("a new boundary or a fetched file changed the fingerprint")
	}
	if first.Fingerprint() == first.WithPart(0, Part{Body: InlineBody([]byte("y"))}).Fingerprint() {
		t.Error("another body left the fingerprint as it was")
	}
}
