package blobs

import (
	"net"
	"net/http"
	"time"
)

const (
	s3ConnectTimeout  = 5 * time.Second
	s3IdleTimeout     = time.Minute
	s3IdleConnections = 64
	// s3SlowAnswer is for the requests that give a server much to do. The others get s3QuickAnswer.
	s3SlowAnswer  = time.Minute
	s3SmallUpload = 1 << 20
)

var s3QuickAnswer = 4 * time.Second // a variable for the tests

// s3Transport soon gives up on a server that takes a request and never answers. It uses no proxy.
type s3Transport struct{ quick, slow http.RoundTripper }

func newS3Transport() s3Transport {
	waiting := func(answer time.Duration) http.RoundTripper {
		return &http.Transport{
			DialContext:           (&net.Dialer{Timeout: s3ConnectTimeout}).DialContext,
			TLSHandshakeTimeout:   s3ConnectTimeout,
			ResponseHeaderTimeout: answer,
			IdleConnTimeout:       s3IdleTimeout,
			MaxIdleConnsPerHost:   s3IdleConnections,
			DisableCompression:    true,
		}
	}
	return s3Transport{waiting(s3QuickAnswer), waiting(s3SlowAnswer)}
}

func (t s3Transport) RoundTrip(r *http.Request) (*http.Response, error) {
	copies, lists := r.Header.Get("X-Amz-Copy-Source") != "", r.URL.Query().Has("list-type")
	if copies || lists || r.ContentLength > s3SmallUpload {
		return t.slow.RoundTrip(r)
	}
	return t.quick.RoundTrip(r)
}
