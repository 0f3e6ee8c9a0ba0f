package console

import (
	"cmp"
	"errors"
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/eventlog/journal"
)

// A problem is a refusal in words for a person.
type problem struct {
	Status int
	Reason string
}

func (p *problem) Error() string { return p.Reason }

// explain gives an error the status that it has in the APIs. A fault of the store is logged, not shown.
func (v *visit) explain(err error) *problem {
	if p, ok := errors.AsType[*problem](err); ok {
		return p
	}
	p := &problem{Status: v.ErrorOf(err).Status}
	refusal, refused := errors.AsType[*domain.Error](err)
	bad, broken := errors.AsType[*journal.BadEvent](err)
	switch {
	case broken:
		p.Reason = "The history does not verify: " + bad.Error() + "."
	case p.Status == http.StatusTooManyRequests, p.Status == http.StatusServiceUnavailable:
		p.Reason = "The store is busy, or cannot reach something that it needs. Try again in a moment."
	case p.Status >= http.StatusInternalServerError:
		p.Reason = "The store could not answer. Its operator will find the cause in the log, under the request below."
	case errors.Is(err, domain.ErrNoBox):
		p.Reason = "There is no box with that ID."
	case refused && refusal.Kind == domain.Invalid:
		p.Reason = capitalised(refusal.Error()) + "."
	case refused:
		p.Reason = capitalised(refusal.Reason) + "."
	case p.Status != http.StatusForbidden:
		p.Reason = http.StatusText(p.Status) + "."
	default:
		p.Reason = "Your role or your scope does not include this page. The refusal is in the access log."
	}
	return p
}

func (p *problem) title() string {
	return cmp.Or(map[int]string{
		http.StatusBadRequest: "That request is not valid",
		http.StatusForbidden:  "Not allowed",
		http.StatusNotFound:   "Not found",
		http.StatusConflict:   "That cannot be done now",
	}[p.Status], "Something went wrong")
}
