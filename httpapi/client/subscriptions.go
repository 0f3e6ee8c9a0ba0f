package client

import (
	"context"

	"mcstore.example/mcstore/httpapi/nms"
)

// Subscribe asks for notifications of the changes to the box (TS 24.282 §21.2.12A).
// It is tried again only if the subscription has a ClientCorrelator.
func (c *Client) Subscribe(ctx context.Context, subscription nms.Subscription) (nms.Subscription, error) {
	request := post(c.box+"/subscriptions", subscription)
	request.once = subscription.ClientCorrelator == ""
	return ask[nms.Subscription](ctx, c, request)
}

// Subscriptions returns the caller's subscriptions to the box.
func (c *Client) Subscriptions(ctx context.Context) ([]nms.Subscription, error) {
	list, err := ask[nms.SubscriptionList](ctx, c, get(c.box+"/subscriptions"))
	return list.Subscriptions, err
}

// Subscription retrieves a subscription, with the time that it has left.
func (c *Client) Subscription(ctx context.Context, subscription string) (nms.Subscription, error) {
	return ask[nms.Subscription](ctx, c, get(c.subscriptionURL(subscription)))
}

// UpdateSubscription renews a subscription, or rewinds it to a restart token (TS 24.282 §21.2.14A).
func (c *Client) UpdateSubscription(ctx context.Context, subscription string, update nms.SubscriptionUpdate) (nms.Subscription, error) {
	return ask[nms.Subscription](ctx, c, post(c.subscriptionURL(subscription), update))
}

// Unsubscribe deletes a subscription (TS 24.282 §21.2.13A).
func (c *Client) Unsubscribe(ctx context.Context, subscription string) error {
	return c.remove(ctx, c.subscriptionURL(subscription))
}

func (c *Client) subscriptionURL(subscription string) string {
	return member(c.box+"/subscriptions", subscription)
}
