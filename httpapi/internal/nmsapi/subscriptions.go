package nmsapi

import (
	"cmp"
	"net/http"
	"strings"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/channelapi"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/notify/subscriptions"
)

type subscriptionParams struct {
	SubscriptionID string `path:"subscriptionId"`
}

// NMS §6.20, §6.21
func (a *api) registerSubscriptions(g rest.Group) {
	const all, one = "/subscriptions", "/subscriptions/{subscriptionId}"
	rest.Handle(g, rest.Operation{
		ID: "listSubscriptions", Method: http.MethodGet, Path: all, Access: rest.ByReaders,
		Summary: "List your subscriptions to a box",
	}, a.listSubscriptions)
	rest.HandleWithBody(g, rest.Operation{
		ID: "createSubscription", Method: http.MethodPost, Path: all, Access: rest.ByReaders,
		Summary: "Subscribe to the changes to a box",
		Description: "The store posts each nmsEventList to notifyURL, which is the callbackURL of a channel of yours or at an origin that the operator allows. " +
			"With a restartToken it first replays what came after that (TS 24.282 §21.2.12A).",
		Refusals: rest.CorrelatorRefusals,
	}, a.createSubscription)
	rest.Handle(g, rest.Operation{
		ID: "getSubscription", Method: http.MethodGet, Path: one, Access: rest.ByReaders,
		Summary: "Read a subscription",
	}, a.getSubscription)
	rest.HandleWithBody(g, rest.Operation{
		ID: "updateSubscription", Method: http.MethodPost, Path: one, Access: rest.ByReaders,
		Summary:     "Renew a subscription, or move it to a restart token",
		Description: "The list with the index in the answer begins at the restartToken in the answer (TS 24.282 §21.2.14A).",
	}, a.updateSubscription)
	rest.Handle(g, rest.Operation{
		ID: "deleteSubscription", Method: http.MethodDelete, Path: one, Access: rest.ByReaders,
		Summary: "End a subscription", Description: "TS 24.282 §21.2.13A.",
	}, a.deleteSubscription)
}

// subscriptionRef names a subscription of the caller, whom the gate has admitted as a user.
func subscriptionRef(c *rest.Call, id string) subscriptions.Ref {
	subscriber, _ := domain.ParseMCDataID(c.Actor.ID)
	return subscriptions.Ref{Box: c.Box, Subscriber: subscriber, ID: id}
}

func (a *api) listSubscriptions(c *rest.Call, _ *rest.NoParams) (nms.SubscriptionList, error) {
	subs, err := a.subscriptions.List(c.Context(), c.Box, subscriptionRef(c, "").Subscriber)
	if err != nil {
		return nms.SubscriptionList{}, err
	}
	list := nms.SubscriptionList{ResourceURL: string(a.boxURL(c)) + "/subscriptions"}
	for _, sub := range subs {
		list.Subscriptions = append(list.Subscriptions, subscriptionView(sub))
	}
	return list, nil
}

func (a *api) createSubscription(c *rest.Call, _ *rest.NoParams, wire nms.Subscription) (none rest.Leased[nms.Subscription], _ error) {
	callback := wire.CallbackReference
	if _, err := criteriaOf(wire.Filter); err != nil {
		return none, err
	}
	from, err := optionalToken(wire.RestartToken)
	if err != nil {
		return none, err
	}
	sub, isNew, err := a.subscriptions.Subscribe(c.Context(), subscriptions.Request{
		Box: c.Box, Subscriber: subscriptionRef(c, "").Subscriber,
		Duration: rest.Duration(wire.Duration), From: from, ChannelSecret: channelapi.SecretIn(callback.NotifyURL),
		Settings: subscriptions.Settings{
			NotifyURL: callback.NotifyURL, CallbackData: callback.CallbackData,
			MediaType:  cmp.Or(callback.NotificationFormat, c.RequestFormat()).MediaType(),
			Correlator: wire.ClientCorrelator, Filter: filterOf(wire.Filter), MaxEvents: wire.MaxEvents,
			AttributeNames: wire.ObjectAttributeNames, Receipts: wire.InlineImdn, BoxURL: string(a.boxURL(c)),
		},
	})
	if err != nil {
		return none, rest.AsCorrelatorClash(err, subscriptions.ErrCorrelator, wire.ClientCorrelator)
	}
	view := subscriptionView(sub)
	return rest.Lease(isNew, view.ResourceURL, view), nil
}

func (a *api) getSubscription(c *rest.Call, p *subscriptionParams) (nms.Subscription, error) {
	sub, err := a.subscriptions.Get(c.Context(), subscriptionRef(c, p.SubscriptionID))
	if err != nil {
		return nms.Subscription{}, err
	}
	return subscriptionView(sub), nil
}

func (a *api) updateSubscription(c *rest.Call, p *subscriptionParams, wire nms.SubscriptionUpdate) (_ nms.Subscription, err error) {
	var update subscriptions.Update
	if wire.Duration != nil {
		update.Duration = new(rest.Duration(wire.Duration))
	}
	if update.From, err = optionalToken(wire.RestartToken); err != nil {
		return nms.Subscription{}, err
	}
	sub, err := a.subscriptions.Update(c.Context(), subscriptionRef(c, p.SubscriptionID), update)
	if err != nil {
		return nms.Subscription{}, err
	}
	return subscriptionView(sub), nil
}

func (a *api) deleteSubscription(c *rest.Call, p *subscriptionParams) (rest.NoContent, error) {
	return rest.NoContent{}, a.subscriptions.Delete(c.Context(), subscriptionRef(c, p.SubscriptionID))
}

func optionalToken(text string) (*subscriptions.Token, error) {
	if strings.TrimSpace(text) == "" {
		return nil, nil
	}
	token, err := subscriptions.ParseToken(text)
	return &token, err
}

func filterOf(wire *nms.SearchCriteria) *subscriptions.Filter {
	if wire == nil {
		return nil
	}
	filter := &subscriptions.Filter{Operator: string(wire.Operator)}
	for _, c := range wire.Criteria {
		filter.Terms = append(filter.Terms, subscriptions.Term{Type: string(c.Type), Name: c.Name, Value: c.Value})
	}
	return filter
}

// subscriptionURL stays as it was made, because clients match it with the link in each list.
func subscriptionURL(sub *subscriptions.Subscription) string {
	return sub.BoxURL + "/subscriptions/" + sub.ID
}

func subscriptionView(sub subscriptions.Subscription) nms.Subscription {
	format, _ := oma.ParseContentType(sub.MediaType)
	view := nms.Subscription{
		CallbackReference:    oma.CallbackReference{NotifyURL: sub.NotifyURL, CallbackData: sub.CallbackData, NotificationFormat: format},
		Duration:             rest.Seconds(sub.Remaining),
		ClientCorrelator:     sub.Correlator,
		ResourceURL:          subscriptionURL(&sub),
		Index:                sub.Index,
		RestartToken:         sub.Position.String(),
		MaxEvents:            sub.MaxEvents,
		ObjectAttributeNames: sub.AttributeNames,
		InlineImdn:           sub.Receipts,
	}
	if sub.Filter != nil {
		view.Filter = &nms.SearchCriteria{Operator: nms.Operator(sub.Filter.Operator)}
		for _, term := range sub.Filter.Terms {
			view.Filter.Criteria = append(view.Filter.Criteria, nms.SearchCriterion{Type: nms.SearchType(term.Type), Name: term.Name, Value: term.Value})
		}
	}
	return view
}
