package nmsapi

import (
	"errors"
	"net/http"
	"slices"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

func success(status int, ref nms.Reference) nms.Response {
	return nms.Response{Code: status, Reason: http.StatusText(status), Success: &ref}
}

func failure(c *rest.Call, err error) nms.Response {
	refusal := c.ErrorOf(err)
	return nms.Response{Code: refusal.Status, Reason: http.StatusText(refusal.Status), Failure: refusal.Body}
}

// objectResponse is the failure err if there is one, and otherwise a success.
func objectResponse(c *rest.Call, urls boxURL, status int, result commands.ObjectResult, err error) nms.Response {
	if err != nil {
		return failure(c, err)
	}
	return success(status, urls.objectReference(result.ID, result.Path))
}

// failsTheRequest tells an outage, a fault or a missing target from the refusal of one item.
func failsTheRequest(err error) bool {
	if refusal, ok := errors.AsType[*domain.Error](err); ok {
		return refusal.Kind == domain.Unavailable || errors.Is(err, domain.ErrNoParent)
	}
	return err != nil
}

func succeeded(r nms.Response) bool { return r.Success != nil }

func bulkList(responses []nms.Response) nms.BulkResponseList {
	allSuccess := !slices.ContainsFunc(responses, func(r nms.Response) bool { return !succeeded(r) })
	return nms.BulkResponseList{AllSuccess: &allSuccess, Responses: responses}
}

func (a *api) checkBulkSize(part string, items int) error {
	if items > a.options.MaxBulkItems {
		return domain.ErrTooLarge.About(part).Because("%d items, and the limit is %d", items, a.options.MaxBulkItems)
	}
	return nil
}

// about names the item as the client did, which is where clients look for it.
func about(item string, err error) error {
	if refusal, ok := errors.AsType[*domain.Error](err); ok {
		return refusal.About(item)
	}
	return err
}

// asInput is for something that the body names. Its absence is a 400: a 404 is about the URL of the request.
func asInput(part string, err error) error {
	if refusal, ok := errors.AsType[*domain.Error](err); ok && (refusal.Kind == domain.NotFound || refusal.Kind == domain.Invalid) {
		return domain.ErrInvalid.About(part).Because("%s", refusal.Reason)
	}
	return err
}

// objectCommand changes objects, and has a result for each.
type objectCommand func(ids []domain.ObjectID) ([]commands.ObjectResult, error)

// onReferences runs a command on the objects that refs name, and answers for each reference in turn.
// Blame words the failure of an item.
func (a *api) onReferences(c *rest.Call, refs []nms.Reference, run objectCommand, blame func(link string, err error) error) ([]nms.Response, error) {
	responses := make([]nms.Response, len(refs))
	var ids []domain.ObjectID
	var places []int
	for i, ref := range refs {
		if id, err := a.objectAt(c, ref.ResourceURL); err != nil {
			responses[i] = failure(c, blame(ref.ResourceURL, err))
		} else {
			ids, places = append(ids, id), append(places, i)
		}
	}
	results, err := run(ids)
	if err != nil {
		return nil, err
	}
	urls := a.boxURL(c)
	for i, result := range results {
		responses[places[i]] = objectResponse(c, urls, http.StatusOK, result, blame(refs[places[i]].ResourceURL, result.Err))
	}
	return responses, nil
}
