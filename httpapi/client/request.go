package client

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/network/retry"
)

const (
	maxDocumentBytes = 256 << 20

	firstBackoff   = 100 * time.Millisecond
	longestBackoff = 30 * time.Second
	// longestRetryAfter is the most that one call waits. Beyond it the caller gets the error, and decides.
	longestRetryAfter = time.Minute
)

// Do sends a request to a route that has no method here, such as those of mcstore's admin
// and audit APIs. A URL with no host is relative to [Config.URL]. The token, the errors and the
// retries are as for any call; a POST counts as repeatable only if it has an Idempotency-Key.
// The response is a success, and the caller closes its body.
func (c *Client) Do(r *http.Request) (response *http.Response, err error) {
	r = r.Clone(r.Context())
	if r.URL.Host == "" {
		target := c.root.JoinPath(r.URL.EscapedPath())
		target.RawQuery = r.URL.RawQuery
		r.URL = target
	}
	repeatable := r.Method != http.MethodPost && r.Method != http.MethodPatch || r.Header.Get("Idempotency-Key") != ""
	err = c.exchange(r, repeatable, func(answer *http.Response) error {
		response = answer
		return nil
	})
	return response, err
}

// exchange sends r until read has taken a successful response, or trying again is unsafe or useless.
func (c *Client) exchange(r *http.Request, repeatable bool, read func(*http.Response) error) error {
	ctx := r.Context()
	if r.URL.Scheme != "http" && r.URL.Scheme != "https" {
		return fmt.Errorf("%.200q is not an HTTP URL", r.URL.Redacted())
	}
	replayable := r.Body == nil || r.Body == http.NoBody || r.GetBody != nil
	mayHaveHappened := false
	for attempt := 1; ; attempt++ {
		err := c.attempt(r, read)
		if err == nil {
			return nil
		}
		if mayHaveHappened && r.Method == http.MethodDelete && errors.Is(err, ErrNotFound) {
			return read(&http.Response{Status: "204 No Content", StatusCode: http.StatusNoContent, Header: http.Header{}, Body: http.NoBody, Request: r})
		}
		mayHaveHappened = mayHaveHappened || !untouched(err)
		wait := backoff(attempt, err)
		if !errors.Is(err, ErrUnavailable) || attempt >= c.attempts || !replayable || mayHaveHappened && !repeatable || wait > longestRetryAfter {
			return fmt.Errorf("%s %s://%s%s: %w", r.Method, r.URL.Scheme, r.URL.Host, r.URL.EscapedPath(), err)
		}
		if err := retry.Sleep(ctx, wait); err != nil {
			return err
		}
		if r = r.Clone(ctx); r.GetBody != nil {
			if r.Body, err = r.GetBody(); err != nil {
				return err
			}
		}
	}
}

func (c *Client) attempt(r *http.Request, read func(*http.Response) error) error {
	response, err := c.http.Do(r)
	switch {
	case err != nil:
		return noAnswer(r.Context(), err)
	case response.StatusCode >= http.StatusMultipleChoices:
		return c.refusal(response)
	}
	return read(response)
}

// backoff is the pause after so many failures in a row. It is random in part,
// so that the devices of a whole fleet do not come back at once.
func backoff(failures int, last error) time.Duration {
	wait := retry.Backoff{First: firstBackoff, Longest: longestBackoff}.Delay(failures - 1)
	if refusal, ok := errors.AsType[*Error](last); ok {
		wait += refusal.RetryAfter
	}
	return wait
}

// A call is a request whose body, if it has one, is a document.
type call struct {
	method, url string
	body        oma.Document
	once        bool // a second attempt could do the work twice, or hide that the first one did it
}

func get(url string) call { return call{method: http.MethodGet, url: url} }
func put(url string, body oma.Document) call {
	return call{method: http.MethodPut, url: url, body: body}
}
func post(url string, body oma.Document) call {
	return call{method: http.MethodPost, url: url, body: body}
}

func postOnce(url string, body oma.Document) call {
	return call{method: http.MethodPost, url: url, body: body, once: true}
}

func (c *Client) remove(ctx context.Context, url string) error {
	return c.send(ctx, call{method: http.MethodDelete, url: url})
}

// ask makes a call whose answer is a T.
func ask[T any, P interface {
	*T
	oma.Document
}](ctx context.Context, c *Client, request call) (T, error) {
	var answer T
	err := c.send(ctx, request, P(&answer))
	return answer, err
}

// send makes a call, and decodes the answer into the first of the documents that it fits.
func (c *Client) send(ctx context.Context, request call, answers ...oma.Document) error {
	r, err := c.newRequest(ctx, request)
	if err != nil {
		return err
	}
	return c.exchangeDocuments(r, !request.once, answers)
}

func (c *Client) newRequest(ctx context.Context, request call) (*http.Request, error) {
	var body io.Reader
	if request.body != nil {
		body = bytes.NewReader(oma.Encode(c.format, request.body))
	}
	r, err := http.NewRequestWithContext(ctx, request.method, request.url, body)
	if err != nil {
		return nil, err
	}
	r.Header.Set("Accept", c.format.MediaType())
	if body != nil {
		r.Header.Set("Content-Type", c.format.MediaType())
	}
	return r, nil
}

func (c *Client) exchangeDocuments(r *http.Request, repeatable bool, answers []oma.Document) error {
	return c.exchange(r, repeatable, func(response *http.Response) error {
		data, err := readAnswer(r.Context(), response)
		if err != nil || len(answers) == 0 || response.StatusCode == http.StatusNoContent {
			return err
		}
		return decode(response.Header, data, answers...)
	})
}

func readAnswer(ctx context.Context, response *http.Response) ([]byte, error) {
	defer response.Body.Close()
	var data []byte
	var err error
	if response.ContentLength <= maxDocumentBytes {
		data, err = io.ReadAll(io.LimitReader(response.Body, maxDocumentBytes+1))
	}
	switch {
	case err != nil:
		return nil, noAnswer(ctx, err)
	case max(int64(len(data)), response.ContentLength) > maxDocumentBytes:
		return nil, fmt.Errorf("the answer is over %d bytes", maxDocumentBytes)
	}
	return data, nil
}

func decode(header http.Header, data []byte, answers ...oma.Document) (err error) {
	format, charset := oma.ParseContentType(header.Get("Content-Type"))
	for _, answer := range answers {
		if err = oma.Decode(format, data, charset, answer); err == nil {
			return nil
		}
	}
	return fmt.Errorf("the answer is not what the API defines: %w", err)
}
