package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/projections/mailbox"
)

// registerImdns offers the status that TS 23.282 §5.10 asks for: received by, read by and downloaded by.
func (a *api) registerImdns(g rest.Group) {
	const path = "/objects/{objectId}/imdns"
	rest.Handle(g, rest.Operation{
		ID: "getImdns", Method: http.MethodGet, Path: path, Access: rest.ByReaders,
		Summary: "List who received, read or downloaded an object",
	}, a.getImdns)
	rest.HandleWithBody(g, rest.Operation{
		ID: "addImdns", Method: http.MethodPut, Path: path, Access: rest.ByWriters,
		Summary:     "Record who received, read or downloaded an object",
		Description: "Notifications only accumulate: the first of each type from each recipient stands.",
	}, a.addImdns)
}

func (a *api) getImdns(c *rest.Call, p *objectParams) (nms.ImdnList, error) {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return nms.ImdnList{}, err
	}
	return *imdnsView(a.boxURL(c), object), nil
}

func (a *api) addImdns(c *rest.Call, p *objectParams, list nms.ImdnList) (nms.ImdnList, error) {
	id, err := domain.ParseObjectID(p.ObjectID)
	if err != nil {
		return nms.ImdnList{}, err
	}
	if err := a.commands.RecordReceipts(c.Context(), target(c), id, receiptsOf(list)); err != nil {
		return nms.ImdnList{}, err
	}
	return a.getImdns(c, p)
}

func receiptsOf(list nms.ImdnList) []domain.Receipt {
	var receipts []domain.Receipt
	for _, imdn := range list.Imdns {
		for _, info := range imdn.Infos {
			receipts = append(receipts, domain.Receipt{By: imdn.OriginalTo, Type: info.Type, Time: info.Date})
		}
	}
	return receipts
}

func imdnsView(urls boxURL, o mailbox.Object) *nms.ImdnList {
	view := &nms.ImdnList{LastModSeq: o.ModSeq, ResourceURL: urls.object(o.ID) + "/imdns"}
	places := map[string]int{}
	for _, receipt := range o.Receipts {
		i, known := places[receipt.By]
		if !known {
			i, view.Imdns = len(view.Imdns), append(view.Imdns, nms.Imdn{OriginalTo: receipt.By})
			places[receipt.By] = i
		}
		view.Imdns[i].Infos = append(view.Imdns[i].Infos, nms.ImdnInfo{Type: receipt.Type, Date: receipt.Time})
	}
	return view
}
