package sync_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

// A crowd is many users of the real program. Each has a box, a subscription to it and an open channel.
type crowd struct {
	node   *bintest.Node
	client *http.Client
}

func (c *crowd) do(ctx context.Context, method, target, token, body string) ([]byte, error) {
	request, err := http.NewRequestWithContext(ctx, method, target, strings.NewReader(body))
	if err != nil {
		return nil, err
	}
	request.Header.Set("Authorization", "Bearer "+token)
	response, err := c.client.Do(request)
	if err != nil {
		return nil, err
	}
	defer response.Body.Close()
	answer, err := io.ReadAll(response.Body)
	if response.StatusCode >= 300 {
		return nil, fmt.Errorf("%s %s: %d %s", method, target, response.StatusCode, answer)
	}
	return answer, err
}

func gather(b *testing.B, size int, kind channel.Type) *crowd {
	data := b.TempDir()
	c := &crowd{
		node:   bintest.Start(b, "dev", "--data", data, "--listen", "127.0.0.1:0"),
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: size}},
	}
	issuer, err := tokens.OpenDevIssuer(data)
	if err != nil {
		b.Fatal(err)
	}
	admin, err := issuer.Issue(tokens.Admin, "admin", time.Hour)
	if err != nil {
		b.Fatal(err)
	}
	var listening sync.WaitGroup
	b.Cleanup(listening.Wait)
	var joining errgroup.Group
	joining.SetLimit(16)
	for i := range size {
		joining.Go(func() error {
			id := fmt.Sprintf("sip:member%d@mc.example", i)
			token, err := issuer.Issue(tokens.User, id, time.Hour)
			if err != nil {
				return err
			}
			receive, err := c.join(b.Context(), id, token, admin, kind)
			if err != nil {
				return err
			}
			listening.Go(func() {
				for b.Context().Err() == nil {
					if _, err := receive(); err != nil && b.Context().Err() == nil {
						b.Error(err)
						return
					}
				}
			})
			return nil
		})
	}
	if err := joining.Wait(); err != nil {
		b.Fatal(err)
	}
	return c
}

func (c *crowd) join(ctx context.Context, id, token, admin string, kind channel.Type) (receive func() ([]byte, error), err error) {
	if _, err := c.do(ctx, http.MethodPut, c.node.URL+"/admin/v1/boxes/"+url.PathEscape(id), admin, ""); err != nil {
		return nil, err
	}
	var made channel.Channel
	answer, err := c.do(ctx, http.MethodPost, c.node.URL+channel.BasePath+"/acr:auth/channels", token, encode(channel.Channel{Type: kind}))
	if err == nil {
		err = oma.Decode(oma.JSON, answer, "", &made)
	}
	if err == nil {
		_, err = c.do(ctx, http.MethodPost, c.node.URL+storetest.Box(id)+"/subscriptions", token, `{"callbackReference":"`+made.CallbackURL+`"}`)
	}
	if err != nil || kind == channel.LongPolling {
		return func() ([]byte, error) { return c.do(ctx, http.MethodPost, made.Data.ChannelURL, token, "") }, err
	}
	conn, err := dial(ctx, made.Data.ChannelURL, token)
	return func() ([]byte, error) {
		_, message, err := conn.Read(ctx)
		return message, err
	}, err
}

// BenchmarkIdleChannels measures the server's process, without its PostgreSQL, through two poll timeouts.
func BenchmarkIdleChannels(b *testing.B) {
	const window = 100 * time.Second
	for _, kind := range []channel.Type{channel.LongPolling, channel.WebSockets} {
		b.Run(string(kind), func(b *testing.B) {
			c := gather(b, 10_000, kind)
			_, before := c.node.Usage()
			time.Sleep(window)
			peak, after := c.node.Usage()
			b.ReportMetric(float64(peak)/1e6, "peak-MB")
			b.ReportMetric(100*float64(after-before)/float64(window), "%core")
			b.ReportMetric(0, "ns/op")
		})
	}
}
