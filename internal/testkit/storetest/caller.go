package storetest

import (
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"path"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/auth/tokens"
)

// Caller makes HTTP requests to a node with one token.
type Caller struct {
	Token string // empty for no credentials

	t    testing.TB
	base string
}

// Answer is a whole HTTP response.
type Answer struct {
	Status int
	Header http.Header
	Body   []byte

	t       testing.TB
	request string
}

// Nodes restart at the same address, where a kept connection would fail a request that is not repeatable.
var httpClient = &http.Client{Transport: &http.Transport{DisableKeepAlives: true}}

// As returns a caller with a role.
func (s *Store) As(role tokens.Role, name string) Caller {
	return NewCaller(s.t, s.URL, s.Token(role, name))
}

// NewCaller returns a caller of the node at a URL.
func NewCaller(t testing.TB, base, token string) Caller {
	return Caller{Token: token, t: t, base: base}
}

// Box is the path of a box in the NMS API.
func Box(id string) string { return "/nms/v1/mcdata/" + url.PathEscape(id) }

// Do sends a request to a path or a URL, with headers as pairs of name and value.
// A body is JSON unless a header says otherwise.
func (c Caller) Do(method, target, body string, headers ...string) Answer {
	c.t.Helper()
	if strings.HasPrefix(target, "/") {
		target = c.base + target
	}
	request, err := http.NewRequest(method, target, strings.NewReader(body))
	if err != nil {
		c.t.Fatal(err)
	}
	if c.Token != "" {
		request.Header.Set("Authorization", "Bearer "+c.Token)
	}
	if body != "" {
		request.Header.Set("Content-Type", "application/json")
	}
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := httpClient.Do(request)
	if err != nil {
		c.t.Fatal(err)
	}
	defer response.Body.Close()
	answer := Answer{Status: response.StatusCode, Header: response.Header, t: c.t, request: method + " " + target}
	if answer.Body, err = io.ReadAll(response.Body); err != nil {
		c.t.Fatalf("%s: %v", answer.request, err)
	}
	return answer
}

// Deposit stores a text in a box, with attributes as pairs of name and value, and returns the object's id.
func (c Caller) Deposit(box, text string, attributes ...string) string {
	c.t.Helper()
	type attribute struct {
		Name  string `json:"name"`
		Value string `json:"value"`
	}
	list := []attribute{}
	for i := 0; i < len(attributes); i += 2 {
		list = append(list, attribute{attributes[i], attributes[i+1]})
	}
	encoded, err := json.Marshal(list)
	if err != nil {
		c.t.Fatal(err)
	}
	const boundary = "storetest-boundary"
	part := func(name, contentType, body string) string {
		return "--" + boundary + "\r\nContent-Disposition: form-data; name=" + name + "\r\nContent-Type: " + contentType + "\r\n\r\n" + body + "\r\n"
	}
	form := part("root-fields", "application/json", `{"object":{"attributes":{"attribute":`+string(encoded)+`}}}`) +
		part("attachments", "text/plain; charset=utf-8", text) + "--" + boundary + "--\r\n"
	answer := c.Do(http.MethodPost, Box(box)+"/objects", form, "Content-Type", "multipart/form-data; boundary="+boundary)
	return path.Base(answer.Want(http.StatusCreated).Header.Get("Location"))
}

// Want ends the test unless the answer has the status.
func (a Answer) Want(status int) Answer {
	a.t.Helper()
	if a.Status != status {
		a.t.Fatalf("%s: got %d %.2000s, want %d", a.request, a.Status, a.Body, status)
	}
	return a
}
