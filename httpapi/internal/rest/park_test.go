package rest_test

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httptrace"
	"strings"
	"testing"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

type parked struct {
	Text rest.Stream `status:"200" contentType:"text/plain"`
}

func TestPark(t *testing.T) {
	for name, start := range map[string]func(*httptest.Server){
		"HTTP/1.1": (*httptest.Server).Start,
		"TLS":      (*httptest.Server).StartTLS,
		"HTTP/2":   func(s *httptest.Server) { s.EnableHTTP2 = true; s.StartTLS() },
	} {
		t.Run(name, func(t *testing.T) {
			api, err := rest.NewServer(rest.Config{})
			if err != nil {
				t.Fatal(err)
			}
			waiting, done, large := make(chan struct{}), make(chan struct{}, 1), strings.Repeat("x", 100_000)
			rest.Handle(rest.Group{Server: api}, rest.Operation{ID: "park", Method: http.MethodGet, Path: "/{then}", Access: rest.ByAnyone},
				func(c *rest.Call, p *struct {
					Then string `path:"then"`
				},
				) (parked, error) {
					return parked{func() error {
						return c.Park(context.Background(), func(c *rest.Call) error {
							switch p.Then {
							case "answer":
								return c.ReplyBytes(http.StatusOK, "text/plain", []byte(large))
							case "wait":
								close(waiting)
								<-c.Context().Done()
							}
							return rest.Invalid("then", "refused")
						}, func() { done <- struct{}{} })
					}}, nil
				})
			server := httptest.NewUnstartedServer(api)
			start(server)
			defer server.Close()

			connections := 0
			ctx, hangUp := context.WithCancel(httptrace.WithClientTrace(t.Context(), &httptrace.ClientTrace{
				ConnectStart: func(string, string) { connections++ },
			}))
			defer hangUp()
			get := func(then string) (int, string) {
				defer func() { <-done }()
				request, _ := http.NewRequestWithContext(ctx, http.MethodGet, server.URL+"/"+then, nil)
				response, err := server.Client().Do(request)
				if err != nil {
					return 0, err.Error()
				}
				defer response.Body.Close()
				body, _ := io.ReadAll(response.Body)
				return response.StatusCode, string(body)
			}
			for range 2 {
				if status, body := get("answer"); status != http.StatusOK || body != large {
					t.Errorf("got %d %.100s; want 200 and the whole body", status, body)
				}
				if status, body := get("refuse"); status != http.StatusBadRequest || !strings.Contains(body, "SVC0002") {
					t.Errorf("got %d %s; want the refusal", status, body)
				}
			}
			if connections != 1 {
				t.Errorf("got %d connections; want one to serve them all", connections)
			}
			go func() {
				<-waiting
				hangUp()
			}()
			if status, _ := get("wait"); status != 0 { // it returns only once the server has noticed
				t.Errorf("got %d; want no answer after hanging up", status)
			}
		})
	}
}
