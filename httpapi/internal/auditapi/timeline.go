package auditapi

import (
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

type timelineParams struct {
	Period
	Types        []string `query:"type,explode" doc:"A type of event. For several, repeat it or put commas between."`
	Actor        string   `query:"actor" maxLength:"1024"`
	Object       string   `query:"object" doc:"An object's id."`
	Conversation string   `query:"conversation" maxLength:"1024" doc:"Selects the events that touch its messages."`
	OrderedPage
}

type activityParams struct {
	Period
	Buckets int `query:"buckets" minimum:"0" doc:"The most buckets: 60 by default, and no more than 1000."`
}

func (a *api) registerTimeline(box rest.Group) {
	get(box, rest.Operation{ID: "getTimeline", Path: "/timeline", Summary: "List a box's events", Description: "The oldest come first by default."}, a.getTimeline)
	get(box, rest.Operation{ID: "getActivity", Path: "/activity", Summary: "Count a box's events over time"}, a.getActivity)
}

func (a *api) getTimeline(c *rest.Call, p *timelineParams) (_ audit.Timeline, err error) {
	q := audit.TimelineQuery{Actor: p.Actor, Conversation: p.Conversation, Paging: p.paging()}
	if q.Period, err = p.period(); err != nil {
		return audit.Timeline{}, err
	}
	for _, types := range p.Types {
		q.Types = append(q.Types, strings.Split(types, ",")...)
	}
	if p.Object != "" {
		if q.Object, err = domain.ParseObjectID(p.Object); err != nil {
			return audit.Timeline{}, rest.Invalid("object", "not the id of an object")
		}
	}
	return a.audit.Timeline(c.Context(), c.Box, q)
}

func (a *api) getActivity(c *rest.Call, p *activityParams) (audit.Activity, error) {
	period, err := p.period()
	if err != nil {
		return audit.Activity{}, err
	}
	return a.audit.Activity(c.Context(), c.Box, period, p.Buckets)
}
