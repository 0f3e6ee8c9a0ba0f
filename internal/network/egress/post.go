package egress

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	"mcstore.example/mcstore/internal/network/retry"
)

// The answers to [Post] after which sending the same again is pointless.
var (
	ErrGone     = errors.New("the receiver no longer exists")
	ErrTooLarge = errors.New("the receiver finds the notification too large")
)

// Post delivers a notification. Any answer but a success is an error, which never holds the URL: that may be a secret.
func Post(ctx context.Context, client *http.Client, target, contentType string, body []byte) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, target, bytes.NewReader(body))
	if err != nil {
		return ErrNotAllowed
	}
	request.Header.Set("Content-Type", contentType)
	response, err := client.Do(request)
	if withURL, ok := errors.AsType[*url.Error](err); ok {
		err = withURL.Err
	}
	if err != nil {
		return fmt.Errorf("post to %s: %w", request.URL.Host, err)
	}
	defer response.Body.Close()
	_, _ = io.CopyN(io.Discard, response.Body, 4<<10) // so that the connection can be used again
	switch status := response.StatusCode; {
	case response.Request.Method != http.MethodPost:
		return fmt.Errorf("%s redirected without the body; only 307 and 308 keep it", request.URL.Host)
	case status == http.StatusNotFound, status == http.StatusGone:
		return fmt.Errorf("%s answered %d: %w", request.URL.Host, status, ErrGone)
	case status == http.StatusRequestEntityTooLarge:
		return fmt.Errorf("%s answered %d: %w", request.URL.Host, status, ErrTooLarge)
	case status/100 != 2:
		return fmt.Errorf("%s answered %d", request.URL.Host, status)
	}
	return nil
}

// Backoff paces the attempts to reach one receiver.
var Backoff = retry.Backoff{First: 500 * time.Millisecond, Longest: 30 * time.Second}
