package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

// NMS §6.1
func (a *api) registerObjects(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "createObject", Method: http.MethodPost, Path: "/objects", Access: rest.ByWriters | rest.ByServer,
		Summary: "Deposit or upload an object",
		Description: "Send a form with the object in root-fields and the payload in attachments, or the object alone. " +
			"With no parent it goes to /Inbox. The answer comes once the object is durable (TS 24.282 §21.2.5A, §21.2.15).",
		Refusals: map[int]string{http.StatusConflict: "The Idempotency-Key was used for other content."},
	}, a.createObject)
}

func (a *api) createObject(c *rest.Call, p *depositParams, form rest.Upload[nms.Object]) (created, error) {
	upload := a.commands.NewUpload()
	defer upload.Close()
	payload := a.newPayloadBuilder(c, upload)
	object, err := form.Read(a.options.MaxUploadBytes, payload.AddFormPart)
	if err != nil {
		return created{}, err
	}
	deposit, err := a.depositOf(c, p, object, payload.Payload())
	if err != nil {
		return created{}, err
	}
	stored, err := a.commands.Deposit(c.Context(), target(c), upload, deposit)
	if err != nil {
		return created{}, err
	}
	answer := createdAt(a.boxURL(c).objectReference(stored.ID, stored.Path))
	if !stored.Changed {
		answer.Replayed = "true"
	}
	return answer, nil
}
