package client

import (
	"context"
	"errors"

	"mcstore.example/mcstore/httpapi/nms"
)

// Object retrieves an object. Its payload is for [Client.Download] (TS 24.282 §21.2.1).
func (c *Client) Object(ctx context.Context, object string) (nms.Object, error) {
	return ask[nms.Object](ctx, c, get(c.objectURL(object)))
}

// DeleteObject deletes an object (TS 24.282 §21.2.4).
func (c *Client) DeleteObject(ctx context.Context, object string) error {
	return c.remove(ctx, c.objectURL(object))
}

// RetrieveFiles has the store fetch the files that an object links to (TS 24.282 §21.2.24).
func (c *Client) RetrieveFiles(ctx context.Context, object string) (nms.Object, error) {
	return ask[nms.Object](ctx, c, post(c.objectURL(object)+"/retrieve", nms.Empty{}))
}

// Flags returns the flags of an object.
func (c *Client) Flags(ctx context.Context, object string) ([]string, error) {
	list, err := ask[nms.FlagList](ctx, c, get(c.objectURL(object)+"/flags"))
	return list.Flags, err
}

// ReplaceFlags leaves an object with these flags and no others (TS 24.282 §21.2.3).
func (c *Client) ReplaceFlags(ctx context.Context, object string, flags ...string) error {
	return c.send(ctx, put(c.objectURL(object)+"/flags", nms.FlagList{Flags: flags}))
}

// HasFlag reports whether an object has a flag.
func (c *Client) HasFlag(ctx context.Context, object, flag string) (bool, error) {
	err := c.send(ctx, get(c.flagURL(object, flag)))
	if flagNotSet(err) {
		return false, nil
	}
	return err == nil, err
}

// AddFlag sets a flag, which may be set already.
func (c *Client) AddFlag(ctx context.Context, object, flag string) error {
	return c.send(ctx, put(c.flagURL(object, flag), nms.Empty{}))
}

// RemoveFlag clears a flag, which may be clear already.
func (c *Client) RemoveFlag(ctx context.Context, object, flag string) error {
	if err := c.remove(ctx, c.flagURL(object, flag)); !flagNotSet(err) {
		return err
	}
	return nil
}

func (c *Client) flagURL(object, flag string) string {
	return c.objectURL(object) + "/flags/" + escape(flag)
}

// flagNotSet tells the 404 of a missing flag, whose body is empty, from that of a missing object (NMS §6.4).
func flagNotSet(err error) bool {
	refusal, ok := errors.AsType[*Error](err)
	return ok && refusal.Is(ErrNotFound) && decode(nil, refusal.body, &nms.Empty{}) == nil
}

// Imdns says who has received, read or downloaded an object.
func (c *Client) Imdns(ctx context.Context, object string) (nms.ImdnList, error) {
	return ask[nms.ImdnList](ctx, c, get(c.objectURL(object)+"/imdns"))
}

// AddImdns records who has received, read or downloaded an object.
func (c *Client) AddImdns(ctx context.Context, object string, imdns ...nms.Imdn) error {
	return c.send(ctx, put(c.objectURL(object)+"/imdns", nms.ImdnList{Imdns: imdns}))
}
