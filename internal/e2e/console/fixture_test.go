// Package console_test uses the console as a browser does: over HTTP, and in headless Chromium.
package console_test

import (
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/app/demo"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const (
	commander = demo.Commander
	engine    = "sip:engine-4@fire.example"
	patrol    = "sip:patrol-12@police.example"
	// policeAuditor may read only the box of the patrol.
	policeAuditor = "police-auditor"
)

func startWithDemo(t *testing.T, options ...storetest.Option) *storetest.Store {
	t.Helper()
	s := storetest.Start(t, append(options, func(c *app.Config) { c.Tokens.AuditBoxes = map[string][]string{policeAuditor: {patrol}} })...)
	if err := s.SeedDemo(t.Context()); err != nil {
		t.Fatal(err)
	}
	return s
}

func must[T any](value T, err error) func(*testing.T) T {
	return func(t *testing.T) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func byServer(t *testing.T, box string) commands.Target {
	t.Helper()
	return commands.Target{Box: must(domain.ParseMCDataID(box))(t), Actor: domain.Actor{ID: "mcdata-server", Role: "server"}}
}

// depositFile stores a message that is one file, and returns its id.
func depositFile(t *testing.T, s *storetest.Store, box, name, contentType, content string, attributes domain.Attributes) string {
	t.Helper()
	upload := s.Commands.NewUpload()
	defer upload.Close()
	part := domain.Part{ContentType: contentType, FileName: name, Body: must(upload.Add(t.Context(), strings.NewReader(content)))(t)}
	deposit := commands.Deposit{Content: domain.Content{Attributes: attributes, Payload: domain.Payload{Parts: []domain.Part{part}}}}
	return must(s.Commands.Deposit(t.Context(), byServer(t, box), upload, deposit))(t).ID.String()
}

// of is the relative URL of a page about a box.
func of(name, box string) string { return name + "?box=" + url.QueryEscape(box) }

// A visitor is a browser with no script: it keeps cookies and follows redirects.
type visitor struct {
	t      *testing.T
	home   *url.URL
	client *http.Client
}

func newVisitor(t *testing.T, base string) *visitor {
	t.Helper()
	return &visitor{t, must(url.Parse(base + "/console/"))(t), &http.Client{Jar: must(cookiejar.New(nil))(t)}}
}

func signedIn(t *testing.T, s *storetest.Store, role tokens.Role, name string) *visitor {
	t.Helper()
	v := newVisitor(t, s.URL)
	v.get(httpapi.ConsoleLink(s.URL, s.Token(role, name))).want(http.StatusOK, "You are signed in")
	return v
}

type page struct {
	t      *testing.T
	url    *url.URL
	status int
	header http.Header
	body   string
}

func (v *visitor) do(method, target string, form url.Values, headers ...string) page {
	v.t.Helper()
	request := must(http.NewRequest(method, must(v.home.Parse(target))(v.t).String(), strings.NewReader(form.Encode())))(v.t)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	response, err := v.client.Do(request)
	if err != nil {
		v.t.Fatal(err)
	}
	defer response.Body.Close()
	return page{v.t, response.Request.URL, response.StatusCode, response.Header, string(must(io.ReadAll(response.Body))(v.t))}
}

func (v *visitor) get(target string) page {
	v.t.Helper()
	return v.do(http.MethodGet, target, nil)
}

func (v *visitor) formKey() string {
	v.t.Helper()
	return v.get("").find(`name="formKey" value="(\w+)"`)
}

// post sends a form of this session, with fields as pairs of name and value.
func (v *visitor) post(target string, fields ...string) page {
	v.t.Helper()
	form := url.Values{"formKey": {v.formKey()}}
	for i := 0; i < len(fields); i += 2 {
		form.Set(fields[i], fields[i+1])
	}
	return v.do(http.MethodPost, target, form)
}

var tag = regexp.MustCompile(`<[^>]*>`)

func (p page) text() string {
	return strings.Join(strings.Fields(html.UnescapeString(tag.ReplaceAllString(p.body, ""))), " ")
}

// want ends the test unless the page has the status and shows each text.
func (p page) want(status int, texts ...string) page {
	p.t.Helper()
	if p.status != status {
		p.t.Fatalf("%s: got %d %.1500q, want %d", p.url, p.status, p.text(), status)
	}
	for _, text := range texts {
		if !strings.Contains(p.text(), text) {
			p.t.Fatalf("%s: got %.6000q, want %q in it", p.url, p.text(), text)
		}
	}
	return p
}

func (p page) without(texts ...string) page {
	p.t.Helper()
	for _, text := range texts {
		if strings.Contains(p.body, text) {
			p.t.Errorf("%s: got %.3000q, want no %q in it", p.url, p.text(), text)
		}
	}
	return p
}

// find returns the first group of a pattern in the page's HTML.
func (p page) find(pattern string) string {
	p.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(p.body)
	if match == nil {
		p.t.Fatalf("%s: got %.3000q, want a match for %s", p.url, p.text(), pattern)
	}
	return html.UnescapeString(match[1])
}
