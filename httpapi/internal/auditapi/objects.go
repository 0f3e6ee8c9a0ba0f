package auditapi

import (
	"context"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/audit"
)

// ObjectAt is the parameters that name an object at a moment.
type ObjectAt struct {
	ObjectID string `path:"objectId"`
	Moment
}

type partParams struct {
	ObjectAt
	PartID string `path:"payloadPartId" doc:"The parts are numbered from 1."`
}

func (a *api) registerObjects(box rest.Group) {
	box.Prefix += "/objects/{objectId}"
	get(box, rest.Operation{ID: "getPastObject", Summary: "Show an object as it was"},
		func(c *rest.Call, p *ObjectAt) (audit.Object, error) { return readObject(c, *p, a.audit.Object) })
	get(box, rest.Operation{ID: "getPastPayload", Path: "/payload", Summary: "Download a payload as it was", Refusals: download.Refusals}, a.getPayload)
	get(box, rest.Operation{
		ID: "getPastPayloadPart", Path: "/payloadParts/{payloadPartId}", Summary: "Download one part of a payload as it was", Refusals: download.Refusals,
	}, a.getPayloadPart)
}

func readObject[T any](c *rest.Call, p ObjectAt, read func(context.Context, domain.MCDataID, domain.ObjectID, audit.Moment) (T, error)) (none T, _ error) {
	at, err := p.moment()
	if err != nil {
		return none, err
	}
	id, err := domain.ParseObjectID(p.ObjectID)
	if err != nil {
		return none, err
	}
	return read(c.Context(), c.Box, id, at)
}

func (a *api) getPayload(c *rest.Call, p *ObjectAt) (download.Answer, error) {
	payload, err := readObject(c, *p, a.audit.Payload)
	return download.Answer{Bytes: func() error { return download.Payload(c, a.bodies, payload) }}, err
}

func (a *api) getPayloadPart(c *rest.Call, p *partParams) (download.Answer, error) {
	payload, err := readObject(c, p.ObjectAt, a.audit.Payload)
	return download.Answer{Bytes: func() error { return download.Part(c, a.bodies, payload, p.PartID) }}, err
}
