package nmsapi

import (
	"fmt"
	"net/http"
	"slices"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

// Payloads wait in memory, all but their large bodies, until the whole request has been read.
const (
	maxBulkCreationParts   = 10_000
	maxBulkCreationFraming = 16 << 20
)

type bulkCreated struct {
	Some *nms.BulkResponseList               `status:"200" doc:"One response for each object, in order."`
	None rest.StreamOf[nms.BulkResponseList] `status:"400,403,404,409,413,502" doc:"If no object is created, the status is that of the first failure, with the body of a 200."`
}

// NMS §6.10
func (a *api) registerBulkCreation(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "createObjects", Method: http.MethodPost, Path: "/objects/operations/bulkCreation", Access: rest.ByWriters | rest.ByServer,
		Summary:     "Upload several objects",
		Description: "The form has one attachments part for each object, in order; that of an object with no payload is empty and has no type.",
	}, a.createObjects)
}

func (a *api) createObjects(c *rest.Call, p *depositParams, form rest.Upload[nms.ObjectList]) (bulkCreated, error) {
	upload := a.commands.NewUpload()
	defer upload.Close()
	objects, payloads, err := a.readObjectList(c, form, upload)
	if err != nil {
		return bulkCreated{}, err
	}
	responses := make([]nms.Response, len(objects))
	var deposits []commands.Deposit
	var places []int
	for i, object := range objects {
		deposit, err := a.depositOf(c, p, object, payloads[i])
		if err != nil {
			responses[i] = failure(c, err)
			continue
		}
		if p.IdempotencyKey != "" {
			deposit.IdempotencyKey = fmt.Sprintf("%s[%d]", p.IdempotencyKey, i)
		}
		deposits, places = append(deposits, deposit), append(places, i)
	}
	results, err := a.commands.DepositAll(c.Context(), target(c), upload, deposits)
	if err != nil {
		return bulkCreated{}, err
	}
	urls := a.boxURL(c)
	for i, result := range results {
		responses[places[i]] = objectResponse(c, urls, http.StatusCreated, result, result.Err)
	}
	switch list, status := bulkList(responses), responses[0].Code; {
	case slices.ContainsFunc(responses, succeeded):
		return bulkCreated{Some: &list}, nil
	case status == http.StatusServiceUnavailable:
		return bulkCreated{}, domain.ErrUnavailable
	default:
		return bulkCreated{None: func() error { return c.Reply(status, list) }}, nil
	}
}

// readObjectList returns at least one object, and as many payloads.
func (a *api) readObjectList(c *rest.Call, form rest.Upload[nms.ObjectList], upload *commands.Upload) ([]nms.Object, []domain.Payload, error) {
	var payloads []domain.Payload
	var parts, framing int
	list, err := form.Read(a.options.MaxUploadBytes, func(item *mimeparts.Part) error {
		builder := a.newPayloadBuilder(c, upload)
		if err := builder.AddFormPart(item); err != nil {
			return err
		}
		payload := builder.Payload()
		payloads = append(payloads, payload)
		parts, framing = parts+max(len(payload.Parts), 1), framing+len(item.Head)+len(payload.Tail)
		for _, part := range payload.Parts {
			framing += len(part.Head)
		}
		if parts > maxBulkCreationParts || framing > maxBulkCreationFraming {
			return domain.ErrTooLarge.About("attachments").Because("one request has at most %d parts, with %d bytes of headers", maxBulkCreationParts, maxBulkCreationFraming)
		}
		return nil
	})
	switch n := len(list.Objects); {
	case err != nil:
		return nil, nil, err
	case n == 0:
		return nil, nil, rest.Invalid("objectList", "it has no object")
	case len(payloads) != 0 && len(payloads) != n:
		return nil, nil, rest.Invalid("attachments", fmt.Sprintf("there are %d for %d objects; each object needs one, even if it is empty", len(payloads), n))
	}
	if err := a.checkBulkSize("objectList", len(list.Objects)); err != nil {
		return nil, nil, err
	}
	if payloads == nil {
		payloads = make([]domain.Payload, len(list.Objects))
	}
	return list.Objects, payloads, nil
}
