package sync_test

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sync/errgroup"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/oma"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/internal/tokens"
)

// A crowd is many users of the real program. Each has a box, a subscription to it and an open channel.
type crowd struct {
	node    *bintest.Node
	client  *http.Client
	members []member
}

type member struct {
	id, token string
	arrivals  chan time.Time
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
		client: &http.Client{Transport: &http.Transport{MaxIdleConnsPerHost: size}}, members: make([]member, size),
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
	for i := range c.members {
		m := &c.members[i]
		m.id, m.arrivals = fmt.Sprintf("sip:member%d@mc.example", i), make(chan time.Time, 1)
		joining.Go(func() (err error) {
			if m.token, err = issuer.Issue(tokens.User, m.id, time.Hour); err != nil {
				return err
			}
			receive, err := c.join(b.Context(), m, admin, kind)
			if err != nil {
				return err
			}
			listening.Go(func() {
				for b.Context().Err() == nil {
					if body, err := receive(); err != nil && b.Context().Err() == nil {
						b.Error(err)
						return
					} else if strings.Contains(string(body), "changedObject") {
						m.arrivals <- time.Now()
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

func (c *crowd) join(ctx context.Context, m *member, admin string, kind channel.Type) (receive func() ([]byte, error), err error) {
	if _, err := c.do(ctx, http.MethodPut, c.node.URL+"/admin/v1/boxes/"+url.PathEscape(m.id), admin, ""); err != nil {
		return nil, err
	}
	var made channel.Channel
	answer, err := c.do(ctx, http.MethodPost, c.node.URL+channel.BasePath+"/acr:auth/channels", m.token, encode(channel.Channel{Type: kind}))
	if err == nil {
		err = oma.Decode(oma.JSON, answer, "", &made)
	}
	if err == nil {
		_, err = c.do(ctx, http.MethodPost, c.node.URL+storetest.Box(m.id)+"/subscriptions", m.token, `{"callbackReference":"`+made.CallbackURL+`"}`)
	}
	if err != nil || kind == channel.LongPolling {
		return func() ([]byte, error) { return c.do(ctx, http.MethodPost, made.Data.ChannelURL, m.token, "") }, err
	}
	conn, err := dial(ctx, made.Data.ChannelURL, m.token)
	return func() ([]byte, error) {
		_, message, err := conn.Read(ctx)
		return message, err
	}, err
}

func forEachType(b *testing.B, size int, measure func(*testing.B, *crowd)) {
	for _, kind := range []channel.Type{channel.LongPolling, channel.WebSockets} {
		b.Run(string(kind), func(b *testing.B) {
			measure(b, gather(b, size, kind))
			b.ReportMetric(0, "ns/op")
		})
	}
}

// BenchmarkIdleChannels measures the server's process, without its PostgreSQL, through two poll timeouts.
func BenchmarkIdleChannels(b *testing.B) {
	const window = 100 * time.Second
	forEachType(b, 10_000, func(b *testing.B, c *crowd) {
		_, before := c.node.Usage()
		time.Sleep(window)
		peak, after := c.node.Usage()
		b.ReportMetric(float64(peak)/1e6, "peak-MB")
		b.ReportMetric(100*float64(after-before)/float64(window), "%core")
	})
}

// BenchmarkDepositToDevice times from when a deposit is due to be sent until its device has the notification.
func BenchmarkDepositToDevice(b *testing.B) {
	const perSecond = 500
	forEachType(b, 5000, func(b *testing.B, c *crowd) {
		delays := make([]time.Duration, len(c.members))
		var depositing errgroup.Group
		_, before := c.node.Usage()
		start := time.Now()
		for i, m := range c.members {
			due := start.Add(time.Duration(i) * time.Second / perSecond)
			time.Sleep(time.Until(due))
			depositing.Go(func() error {
				if _, err := c.do(b.Context(), http.MethodPost, c.node.URL+storetest.Box(m.id)+"/objects", m.token, `{"object":{}}`); err != nil {
					return err
				}
				select {
				case arrived := <-m.arrivals:
					delays[i] = arrived.Sub(due)
					return nil
				case <-time.After(patience):
					return fmt.Errorf("%s was not notified", m.id)
				}
			})
		}
		if err := depositing.Wait(); err != nil {
			b.Fatal(err)
		}
		_, after := c.node.Usage()
		slices.Sort(delays)
		b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "p50-ms")
		b.ReportMetric(delays[len(delays)*99/100].Seconds()*1000, "p99-ms")
		b.ReportMetric(float64((after-before).Microseconds())/float64(len(delays)), "cpu-µs/deposit")
	})
}
