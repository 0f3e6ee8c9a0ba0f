package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/download"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type partParams struct {
	ObjectID string `path:"objectId"`
	PartID   string `path:"payloadPartId" doc:"The parts are numbered from 1."`
}

func (a *api) registerPayload(g rest.Group) {
	const access, conditions = rest.ByReaders | rest.ByContentServer, " Range, If-Range, If-Match and If-None-Match are honoured."
	rest.Register(g, rest.Operation{
		ID: "getPayload", Method: http.MethodGet, Path: "/objects/{objectId}/payload", Access: access,
		Summary: "Download a payload", Description: "It comes back as it was uploaded, less any transfer encoding." + conditions,
		Responses: download.Responses,
	}, a.getPayload)
	rest.Register(g, rest.Operation{
		ID: "getPayloadPart", Method: http.MethodGet, Path: "/objects/{objectId}/payloadParts/{payloadPartId}", Access: access,
		Summary: "Download one part of a payload", Description: "The ETag is the SHA-256 of the part." + conditions,
		Responses: download.Responses,
	}, a.getPayloadPart)
}

func (a *api) getPayload(c *rest.Call, p *objectParams) error {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	return download.Payload(c, a.mailbox, object.Content.Payload)
}

func (a *api) getPayloadPart(c *rest.Call, p *partParams) error {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	return download.Part(c, a.mailbox, object.Content.Payload, p.PartID)
}
