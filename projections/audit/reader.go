package audit

import (
	"strconv"
	"time"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/mailbox"
)

// queryTimeout turns a database that has gone silent into a prompt refusal.
const queryTimeout = 15 * time.Second

// Sources are what a Reader reads.
type Sources struct {
	Pool      *pgxpool.Pool       // from projections.NewPool
	Runner    *projections.Runner // runs this package's Projection and the mailbox's
	Mailbox   *mailbox.Holdings
	Index     mailbox.Index
	Log       eventlog.Log
	Journal   *journal.Journal
	AccessLog *accesslog.Log
}

// Reader answers auditors, and sees every write that any node has acknowledged. It neither checks
// the caller's right to a box nor records the access. An error that may pass matches
// domain.ErrUnavailable, and a box that does not exist is domain.ErrNoBox.
type Reader struct {
	from Sources
	db   postgres.DB
}

// NewReader returns a Reader.
func NewReader(from Sources) *Reader {
	return &Reader{from, postgres.DB{Querier: from.Pool, Timeout: queryTimeout, Action: "read the audit model"}}
}

// params gathers the parameters of SQL that is put together from filters.
// Users' values go only into parameters, never into the text.
type params []any

func (p *params) bind(value any) string {
	*p = append(*p, value)
	return "$" + strconv.Itoa(len(*p))
}

// checkFilters refuses text that no event can hold, or that the access log would cut short. It takes pairs of name and value.
func checkFilters(pairs ...string) error {
	for i := 0; i < len(pairs); i += 2 {
		if err := domain.CheckText(pairs[i], pairs[i+1], accesslog.MaxFieldBytes); err != nil {
			return err
		}
	}
	return nil
}

// Who is the actor of an event or of an access.
type Who struct {
	Actor   string `json:"actor"`
	Role    string `json:"role,omitempty"`
	Client  string `json:"client,omitempty"`
	Request string `json:"request,omitempty" doc:"The X-Request-Id."`
}

func whoOf(a domain.Actor) Who {
	return Who{Actor: a.ID, Role: a.Role, Client: a.Client, Request: a.Request}
}

// spellings gives an actor's name as it was typed and, if it is an MCData ID, in its canonical form.
func spellings(actor string) []string {
	if id, err := domain.ParseMCDataID(actor); err == nil {
		return []string{actor, id.String()}
	}
	return []string{actor}
}
