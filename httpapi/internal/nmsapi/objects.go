package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// NMS §6.1
func (a *api) registerObjects(g rest.Group) {
	rest.Register(g, rest.Operation{
		ID: "createObject", Method: http.MethodPost, Path: "/objects", Access: rest.ByWriters | rest.ByServer,
		Summary: "Deposit or upload an object",
		Description: "Send a form with the object in root-fields and the payload in attachments, or the object alone. " +
			"With no parent it goes to /Inbox. The answer comes once the object is durable (TS 24.282 §21.2.5A, §21.2.15).",
		Request:   rest.Form{Root: nms.Object{}},
		Responses: []rest.Response{{Status: http.StatusCreated, Description: "Location has the URL too.", Body: nms.Reference{}}},
	}, a.createObject)
}

func (a *api) createObject(c *rest.Call, p *depositParams) error {
	upload := a.commands.NewUpload()
	defer upload.Close()
	var object nms.Object
	payload := a.newPayloadBuilder(c, upload)
	if err := c.ReadUpload(a.options.MaxUploadBytes, &object, payload.AddFormPart); err != nil {
		return err
	}
	deposit, err := a.depositOf(c, p, object, payload.Payload())
	if err != nil {
		return err
	}
	stored, err := a.commands.Deposit(c.Context(), target(c), upload, deposit)
	if err != nil {
		return err
	}
	if !stored.Changed {
		c.Header().Set("Idempotent-Replayed", "true")
	}
	return created(c, a.boxURL(c).objectReference(stored.ID, stored.Path))
}
