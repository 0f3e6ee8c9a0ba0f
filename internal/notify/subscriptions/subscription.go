package subscriptions

import (
	"cmp"
	"encoding/json"
	"time"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
)

// Settings are what a client chose for a subscription. They never change.
type Settings struct {
	NotifyURL      string   `json:"notifyURL"`
	CallbackData   string   `json:"callbackData,omitempty"`
	MediaType      string   `json:"mediaType"` // of its notifications
	Correlator     string   `json:"correlator,omitempty"`
	Filter         *Filter  `json:"filter,omitempty"`
	MaxEvents      uint32   `json:"maxEvents,omitzero"` // in one list; zero leaves it to the server
	AttributeNames []string `json:"attributeNames,omitempty"`
	Receipts       bool     `json:"receipts,omitzero"`
	// BoxURL is the URL of the box, as the client knows it.
	BoxURL string `json:"boxURL"`
}

// Filter is search criteria as the client wrote them.
type Filter struct {
	Operator string `json:"operator,omitempty"`
	Terms    []Term `json:"terms"`
}

// Term is the arguments of domain.ParseCriterion.
type Term struct {
	Type  string `json:"type"`
	Name  string `json:"name,omitempty"`
	Value string `json:"value,omitempty"`
}

func (f *Filter) criteria() (domain.Criteria, error) {
	if f == nil {
		return domain.Criteria{}, nil
	}
	criteria := make([]domain.Criterion, len(f.Terms))
	for i, term := range f.Terms {
		var err error
		if criteria[i], err = domain.ParseCriterion(term.Type, term.Name, term.Value); err != nil {
			return domain.Criteria{}, err
		}
	}
	return domain.NewCriteria(f.Operator, criteria)
}

// Ref names a subscription. With another box or subscriber it names none.
type Ref struct {
	Box        domain.MCDataID
	Subscriber domain.MCDataID
	ID         string
}

// Subscription is a subscription as it is now.
type Subscription struct {
	Ref
	Settings
	Remaining time.Duration
	Index     uint64 // of the next list
	Position  Token  // where the next list begins

	channel       string // empty if it delivers to a callback
	encoded       []byte // the Settings, until they are decoded; nil if they have yet to be read
	liveFrom      uint64 // the revision of the box when it was made
	replayThrough uint64 // the same, or when it was last moved to a token
	version       int64
	sending       *Token // where the next list must end, because it has been tried before
	waiting       bool   // for an attempt under way, or for the time of the next
	overdue       bool   // that time has come
	failures      int
}

const (
	stateColumns = `id, box, subscriber, expires - now(), index, position, coalesce(channel, ''), live_from, coalesce(replay_through, live_from),
		version, sending, coalesce(due > now(), false), coalesce(due <= now(), false), failures`
	subscriptionColumns = stateColumns + `, settings`
	// progressColumns leave long settings for their subscriber's worker to read.
	progressColumns = stateColumns + `, CASE WHEN length(settings) <= 1024 THEN settings END`
)

func scanSubscription(row pgx.CollectableRow) (Subscription, error) {
	s, err := scanProgress(row)
	if err == nil {
		err = s.decodeSettings()
	}
	return s, err
}

func (s *Subscription) decodeSettings() error {
	defer func() { s.encoded = nil }()
	return json.Unmarshal(s.encoded, &s.Settings)
}

// scanProgress leaves the Settings undecoded.
func scanProgress(row pgx.CollectableRow) (s Subscription, err error) {
	var box, subscriber []byte
	var position string
	var sending *string
	if err := row.Scan(&s.ID, &box, &subscriber, &s.Remaining, &s.Index, &position, &s.channel, &s.liveFrom, &s.replayThrough,
		&s.version, &sending, &s.waiting, &s.overdue, &s.failures, &s.encoded); err != nil {
		return s, err
	}
	if sending != nil {
		s.sending = new(Token)
		if *s.sending, err = ParseToken(*sending); err != nil {
			return s, err
		}
	}
	s.Position, err = ParseToken(position)
	return s, cmp.Or(err, s.Box.UnmarshalText(box), s.Subscriber.UnmarshalText(subscriber))
}

// Notification is one list of changes for a subscription.
type Notification struct {
	Subscription *Subscription
	Index        uint64
	Token        Token // the place after the changes
	Reset        bool  // the subscriber's history is not the box's; there are no changes
	Changes      []Change
}

// Change is the state in which an event left one item, or in which the item last was if the event took it away.
type Change struct {
	Folder  domain.Folder // zero for an object
	Object  domain.Object // zero for a folder
	Gone    bool
	Expired bool // it went by the store's policy, not by a client's wish
	ModSeq  uint64

	// These are empty once the object's content has been removed, and in a replay once the object has been deleted.
	Attributes     domain.Attributes // those that the subscription names
	CorrelationID  string
	CorrelationTag string
	Receipts       []domain.Receipt // as they are now, if the subscription asks for them
}
