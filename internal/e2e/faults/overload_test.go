package faults_test

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/httpapi/channel"
	"mcstore.example/mcstore/httpapi/client"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestOverload(t *testing.T) {
	t.Parallel()
	const requests, documentBytes = 8, 100_000
	s := storetest.Start(t, func(c *app.Config) {
		c.HTTP.Limits.MaxInFlightRequests, c.HTTP.Limits.MaxInFlightBytes, c.HTTP.Limits.MaxDocumentBytes = requests, documentBytes, documentBytes
		c.Channels.PollTimeout = time.Second
	})
	deposit := func(user string, padding int) storetest.Answer {
		return s.As(tokens.User, user).Do(http.MethodPost, storetest.Box(user)+"/objects", `{"object":{}}`+strings.Repeat(" ", padding))
	}
	wantRefusal := func(answer storetest.Answer, why string) {
		t.Helper()
		if answer.Want(http.StatusServiceUnavailable); answer.Header.Get("Retry-After") == "" || !strings.Contains(string(answer.Body), why) {
			t.Errorf("got %v %s, want Retry-After and %q", answer.Header, answer.Body, why)
		}
	}
	var unfinished []func() (int, string)
	begin := func(user string, padding int) {
		unfinished = append(unfinished, beginDeposit(t, s.URL, s.Token(tokens.User, user), padding))
	}
	finishAll := func() {
		t.Helper()
		for _, finish := range unfinished {
			if status, _ := finish(); status != http.StatusCreated {
				t.Errorf("a request that was admitted: got %d, want 201", status)
			}
		}
		unfinished = nil
	}
	device, err := client.New(client.Config{URL: s.URL, Token: client.StaticToken(s.Token(tokens.User, ann)), Attempts: 1})
	check(t, err)
	polled, err := device.CreateChannel(t.Context(), channel.Channel{Type: channel.LongPolling})
	check(t, err)
	pushed, err := device.CreateChannel(t.Context(), channel.Channel{Type: channel.WebSockets})
	check(t, err)

	const bob = "sip:bob@mc.example"
	begin(ann, 0)
	begin(ann, 0)
	wantRefusal(deposit(ann, 0), "your requests")
	deposit(bob, 0).Want(http.StatusCreated)
	for i := range requests - 2 {
		begin(fmt.Sprintf("sip:user-%d@mc.example", i), 0)
	}
	wantRefusal(deposit(bob, 0), "overloaded")
	s.As(tokens.User, ann).Do(http.MethodGet, "/healthz", "").Want(http.StatusOK)
	_, err = device.Poll(t.Context(), polled.Data.ChannelURL)
	check(t, err)
	socket, err := device.OpenSocket(t.Context(), pushed.Data.ChannelURL)
	check(t, err)
	_ = socket.Close() // the store may have closed it first
	finishAll()

	// Nothing tells when the store has read what was sent. If it has not, either of the two may be the one refused.
	storetest.Eventually(t, "two large documents do not fit", func() bool {
		finish := beginDeposit(t, s.URL, s.Token(tokens.User, ann), documentBytes*3/4)
		defer finish()
		return deposit(bob, documentBytes/2).Status == http.StatusServiceUnavailable
	})
	storetest.Eventually(t, "the largest document fits again", func() bool { return deposit(bob, documentBytes-20).Status == http.StatusCreated })

	part := "--b\r\nContent-Disposition: form-data; name=attachments\r\n\r\n" + strings.Repeat("x", 4000) + "\r\n"
	form := "--b\r\nContent-Disposition: form-data; name=root-fields\r\n\r\n{\"object\":{}}\r\n" + strings.Repeat(part, 26) + "--b--\r\n"
	s.As(tokens.User, bob).Do(http.MethodPost, storetest.Box(bob)+"/objects", form, "Content-Type", "multipart/form-data; boundary=b").
		Want(http.StatusRequestEntityTooLarge)
}

func TestAFloodOfLargeDocumentsTakesBoundedMemory(t *testing.T) {
	if *stormLength == 0 {
		t.Skip("only in the long form: make faults")
	}
	const senders, documentBytes, bound = 300, 15 << 20, 2 << 30
	data := t.TempDir()
	n := bintest.Start(t, "dev", "--data", data, "--listen", "127.0.0.1:0", "--postgres", pgtest.URL(t))
	token := bintest.Run(t, "token", "--data", data, "--role", "server", "flood")
	document := `{"object":{}}` + strings.Repeat(" ", documentBytes)
	var sending sync.WaitGroup
	for range senders {
		r, err := http.NewRequestWithContext(t.Context(), http.MethodPost, n.URL+storetest.Box(ann)+"/objects", io.NopCloser(strings.NewReader(document)))
		check(t, err)
		r.Header.Set("Authorization", "Bearer "+token)
		sending.Go(func() {
			if answer, err := new(http.Transport).RoundTrip(r); err == nil { // a refusal may reset the connection
				_ = answer.Body.Close()
			}
		})
	}
	sending.Wait()
	peak, _ := n.Usage()
	t.Logf("%d MiB offered at once; the peak of resident memory was %d MiB", senders*documentBytes>>20, peak>>20)
	if peak > bound {
		t.Errorf("got a peak of %d MiB, want at most %d", peak>>20, bound>>20)
	}
	storetest.Eventually(t, "the node takes a large document again", func() bool {
		return n.With(token).Do(http.MethodPost, storetest.Box(ann)+"/objects", document).Status == http.StatusCreated
	})
}
