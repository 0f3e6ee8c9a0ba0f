package blobs

import (
	"context"
	"errors"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"sync"
	"sync/atomic"
	"time"
)

const (
	s3ConnectTimeout  = 5 * time.Second
	s3IdleTimeout     = time.Minute
	s3IdleConnections = 64
	// s3SlowAnswer is the longest wait for an answer to a request that gives the server much to do.
	s3SlowAnswer  = time.Minute
	s3SmallUpload = 1 << 20
	// s3StoreRate is how many bytes of a large upload a server may take a second to store before it answers.
	s3StoreRate = 8 << 20
)

var s3QuickAnswer = 4 * time.Second // a variable for the tests

// s3Transport gives up on a server that goes silent at any point of a request. It uses no proxy.
type s3Transport struct {
	next           http.RoundTripper
	silence, quick time.Duration
	// sawVersions is set once an answer shows that the bucket keeps versions.
	sawVersions atomic.Bool
}

func newS3Transport(stallTimeout time.Duration) *s3Transport {
	silence := stallTimeout / s3Attempts // so that all attempts together stay within it
	return &s3Transport{
		silence: silence,
		quick:   min(s3QuickAnswer, silence),
		next: &http.Transport{
			DialContext:         (&net.Dialer{Timeout: s3ConnectTimeout}).DialContext,
			TLSHandshakeTimeout: s3ConnectTimeout,
			IdleConnTimeout:     s3IdleTimeout,
			MaxIdleConnsPerHost: s3IdleConnections,
			DisableCompression:  true,
		},
	}
}

// answerTimeout is the wait for an answer once the whole request is sent.
func (t *s3Transport) answerTimeout(r *http.Request) time.Duration {
	switch query := r.URL.Query(); {
	case r.Header.Get("X-Amz-Copy-Source") != "":
		return s3SlowAnswer
	case r.ContentLength > s3SmallUpload:
		return max(t.silence, min(time.Duration(r.ContentLength/s3StoreRate)*time.Second, s3SlowAnswer))
	case query.Has("list-type") || query.Has("versions"):
		return t.silence
	}
	return t.quick
}

func (t *s3Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	w, answer := newWatchdog(r.Context(), t.silence), t.answerTimeout(r)
	r = r.WithContext(httptrace.WithClientTrace(w.ctx, &httptrace.ClientTrace{
		WroteRequest: func(httptrace.WroteRequestInfo) { w.sent(answer) },
	}))
	if r.Body != nil && r.Body != http.NoBody {
		r.Body = watchedUpload{r.Body, w}
	}
	response, err := t.next.RoundTrip(r)
	w.answered()
	if err != nil {
		defer w.cancel(nil)
		return nil, w.explain(err)
	}
	if id := response.Header.Get("X-Amz-Version-Id"); id != "" && id != "null" || response.Header.Get("X-Amz-Delete-Marker") == "true" {
		t.sawVersions.Store(true)
	}
	response.Body = watchedDownload{response.Body, w}
	return response, nil
}

// watchdog cancels a request that makes no progress. Its timer runs only while it is the server's turn.
type watchdog struct {
	ctx     context.Context
	cancel  context.CancelCauseFunc
	silence time.Duration
	timer   *time.Timer

	mu        sync.Mutex
	hasAnswer bool // an upload can go on after it, and must then leave the timer alone
}

var errSilent = errors.New("the S3 server went silent")

func newWatchdog(ctx context.Context, silence time.Duration) *watchdog {
	w := &watchdog{silence: silence}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(silence, func() { w.cancel(errSilent) })
	return w
}

// sent notes progress of the request, after which the server has that long to take more or to answer.
func (w *watchdog) sent(wait time.Duration) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if !w.hasAnswer {
		w.timer.Reset(wait)
	}
}

func (w *watchdog) answered() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.hasAnswer = true
	w.timer.Stop()
}

// explain keeps the watchdog's cancellation from passing for the caller's.
func (w *watchdog) explain(err error) error {
	if errors.Is(context.Cause(w.ctx), errSilent) {
		return errSilent
	}
	return err
}

type watchedUpload struct {
	io.ReadCloser
	watchdog *watchdog
}

func (u watchedUpload) Read(p []byte) (int, error) {
	defer u.watchdog.sent(u.watchdog.silence)
	return u.ReadCloser.Read(p)
}

type watchedDownload struct {
	body     io.ReadCloser
	watchdog *watchdog
}

func (d watchedDownload) Read(p []byte) (int, error) {
	d.watchdog.timer.Reset(d.watchdog.silence)
	n, err := d.body.Read(p)
	d.watchdog.timer.Stop()
	if err != nil && !errors.Is(err, io.EOF) {
		err = d.watchdog.explain(err)
	}
	return n, err
}

func (d watchedDownload) Close() error {
	defer d.watchdog.cancel(nil)
	return d.body.Close()
}
