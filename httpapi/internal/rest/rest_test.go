package rest

import (
	"bufio"
	"bytes"
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/auth/tokens"
)

const annsBox = "/b/sip%3Aann%40mc.example"

// callers is a double for the token verifier: a token is the name of its caller.
type callers map[string]tokens.Identity

func (cs callers) Verify(_ context.Context, token string) (tokens.Identity, error) {
	if caller, ok := cs[token]; ok {
		return caller, nil
	} else if token == "outage" {
		return caller, tokens.ErrUnavailable
	}
	return tokens.Identity{}, tokens.ErrInvalid
}

func (cs callers) FromCertificate(*x509.Certificate) (tokens.Identity, bool) {
	return cs["server"], true
}

func testCallers() callers {
	cs := callers{
		"server":   {Name: "server", Roles: []tokens.Role{tokens.Server}},
		"content":  {Name: "content", Roles: []tokens.Role{tokens.Server}, ContentServer: true},
		"admin":    {Name: "admin", Roles: []tokens.Role{tokens.Admin}},
		"auditor":  {Name: "auditor", Roles: []tokens.Role{tokens.Auditor}},
		"scoped":   {Name: "scoped", Roles: []tokens.Role{tokens.Auditor}, AuditBoxes: []string{"SIP:ann@MC.example"}},
		"outsider": {Name: "outsider", Roles: []tokens.Role{tokens.Auditor}, AuditBoxes: []string{"sip:bo@mc.example"}},
		"roleless": {Name: "sip:ann@mc.example", MCDataID: "sip:ann@mc.example"},
	}
	for _, name := range []string{"ann", "reader", "writer", "lapsed", "stranger"} {
		id := "sip:" + name + "@MC.example"
		cs[name] = tokens.Identity{Name: id, MCDataID: id, Roles: []tokens.Role{tokens.User}}
	}
	return cs
}

func annsGrants(_ context.Context, box domain.MCDataID) (domain.Policy, error) {
	if box.String() != "sip:ann@mc.example" {
		return nil, domain.ErrNoBox
	}
	policy := domain.Policy{}
	for name, grant := range map[string]domain.AccessGranted{
		"reader": {Access: domain.ReadAccess},
		"writer": {Access: domain.WriteAccess, Expires: time.Now().Add(time.Hour)},
		"lapsed": {Access: domain.WriteAccess, Expires: time.Now().Add(-time.Second)},
	} {
		grant.User, _ = domain.ParseMCDataID("sip:" + name + "@mc.example")
		policy[grant.Subject()] = grant
	}
	return policy, nil
}

type echoParams struct {
	Item  string `path:"item"`
	Shape string `query:"shape" enum:"Round,Square"`
}

// testServer has one resource that echoes, under /b/{boxId}/items/{item}.
func testServer(t testing.TB, config Config) (*Server, Group) {
	config.Tokens, config.Policy = testCallers(), annsGrants
	s, err := NewServer(config)
	if err != nil {
		t.Fatal(err)
	}
	g := Group{Server: s, Prefix: "/b/{boxId}"}
	Handle(g, Operation{ID: "get", Method: http.MethodGet, Path: "/items/{item}", Access: ByReaders},
		func(c *Call, p *echoParams) (nms.Name, error) {
			return nms.Name{Value: strings.Join([]string{c.BaseURL(), c.Box.String(), c.Actor.ID, c.Actor.Role, p.Item, p.Shape}, " ")}, nil
		})
	HandleWithBody(g, Operation{ID: "put", Method: http.MethodPut, Path: "/items/{item}", Access: ByWriters},
		func(_ *Call, _ *echoParams, flags nms.FlagList) (nms.FlagList, error) { return flags, nil })
	return s, g
}

func noContent(*Call, *NoParams) (NoContent, error) { return NoContent{}, nil }

// send takes headers as "Name: value".
func send(s *Server, token, method, target, body string, headers ...string) *httptest.ResponseRecorder {
	r := httptest.NewRequest(method, target, strings.NewReader(body))
	if token != "" {
		r.Header.Set("Authorization", "bearer "+token)
	}
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	w := httptest.NewRecorder()
	s.ServeHTTP(w, r)
	return w
}

// expect checks the status, and that the headers and body hold each of the texts.
func expect(t *testing.T, name string, w *httptest.ResponseRecorder, status int, texts ...string) {
	t.Helper()
	var got strings.Builder
	_ = w.Header().Write(&got)
	got.Write(w.Body.Bytes())
	for _, text := range append(texts, "X-Request-Id: ") {
		if w.Code != status || !strings.Contains(got.String(), text) {
			t.Errorf("%s: got %d\n%s\nwant %d with %q", name, w.Code, &got, status, text)
			return
		}
	}
}

func TestEachRuleAdmitsExactlyItsCallers(t *testing.T) {
	s, g := testServer(t, Config{})
	for rule, admitted := range map[Rule]string{
		ByOwner: "ann", ByReaders: "ann reader writer", ByWriters | ByServer: "ann writer server content",
		ByContentServer: "content", ByAdmin: "admin", ByAuditor: "auditor scoped",
	} {
		path := "/rule" + strconv.Itoa(int(rule))
		Handle(g, Operation{ID: path, Method: http.MethodGet, Path: path, Access: rule}, noContent)
		for name := range testCallers() {
			want := http.StatusForbidden
			if strings.Contains(admitted, name) {
				want = http.StatusNoContent
			}
			expect(t, name+" where "+rule.String()+" may", send(s, name, http.MethodGet, annsBox+path, ""), want)
		}
	}
}

func TestCredentials(t *testing.T) {
	s, g := testServer(t, Config{})
	get := func(token, box string) *httptest.ResponseRecorder {
		return send(s, token, http.MethodGet, box+"/items/x", "")
	}
	expect(t, "no token", get("", annsBox), 403, "POL2003")
	expect(t, "a bad token", get("forged", annsBox), 401, `Bearer error="invalid_token"`, "SVC2003")
	expect(t, "the wrong scope", get("admin", annsBox), 403, `Bearer error="insufficient_scope"`)
	expect(t, "the issuer is down", get("outage", annsBox), 503, "Retry-After: 1")
	expect(t, "acr:auth", get("ann", "/b/acr%3Aauth"), 200, " sip:ann@mc.example sip:ann@mc.example user ")
	expect(t, "another spelling of the box", get("ann", "/b/SIP:ann@MC.EXAMPLE"), 200)
	expect(t, "a box that is no URI", get("ann", "/b/ann"), 400, "MCData ID")
	if exists, missing := get("stranger", annsBox).Body.String(), get("stranger", "/b/sip:nobody@mc.example").Body.String(); exists != missing {
		t.Errorf("the refusal tells whether the box exists:\n%s\n%s", exists, missing)
	}

	Handle(g, Operation{ID: "deposit", Method: http.MethodPost, Path: "/in", Access: ByServer}, noContent)
	certificates := []*x509.Certificate{{}}
	for want, state := range map[int]*tls.ConnectionState{204: {VerifiedChains: [][]*x509.Certificate{certificates}}, 403: {PeerCertificates: certificates}} {
		w, r := httptest.NewRecorder(), httptest.NewRequest(http.MethodPost, annsBox+"/in", nil)
		r.TLS = state
		s.ServeHTTP(w, r)
		expect(t, "a certificate counts only if verified", w, want)
	}
}

func TestAnOperationNeedsASoundRule(t *testing.T) {
	s, _ := testServer(t, Config{})
	for _, rule := range []Rule{0, ByOwner, ByAnyone | ByAdmin} {
		func() {
			defer func() {
				if recover() == nil {
					t.Errorf("the rule %q was accepted on a path with no box", rule)
				}
			}()
			Handle(Group{Server: s}, Operation{ID: rule.String(), Method: http.MethodGet, Path: "/open" + strconv.Itoa(int(rule)), Access: rule}, noContent)
		}()
	}
}

func TestRoutingAndNegotiation(t *testing.T) {
	s, _ := testServer(t, Config{PublicURL: "https://store.example/mc/", Limits: Limits{MaxDocumentBytes: 100}})
	const (
		item, inXML, inJSON = annsBox + "/items/x", "Content-Type: application/xml", "Content-Type: application/json"
		xmlBody             = "<flagList><flag>a</flag></flagList>"
	)
	for _, tc := range []struct {
		method, target, body string
		headers              []string
		status               int
		want                 []string
	}{
		{"GET", "/mc" + annsBox + "/items/%5Ca%2Fb+c/?shape=ROUND", "", nil, 200, []string{inJSON, `https://store.example/mc `, ` \\a/b+c Round"`}},
		{"HEAD", item, "", []string{"X-Request-Id: r-1"}, 200, []string{"X-Request-Id: r-1"}},
		{"GET", item + "?shape=oval", "", []string{"Accept: text/xml"}, 400, []string{"<variables>shape</variables>", "Round"}},
		{"GET", "/nowhere", "", []string{"Accept: application/xml"}, 404, []string{"<common:requestError", "SVC0004"}},
		{"DELETE", item, "", nil, 405, []string{"Allow: GET, PUT\r", "POL2006"}},
		{"GET", item + "?resFormat=xml", "", []string{"Accept: application/json"}, 200, []string{inXML}},
		{"GET", item + "?resFormat=yaml", "", nil, 400, []string{"SVC0003"}},
		{"GET", item, "", []string{"Accept: application/json;q=0.5, application/xml"}, 200, []string{inXML}},
		{"GET", item, "", []string{"Accept: application/json;q=0, */*"}, 200, []string{inXML}},
		{"GET", item, "", []string{"Accept: text/html, *; q=.2"}, 200, []string{inJSON}},
		{"GET", item, "", []string{"Accept: text/html"}, 406, []string{"POL2007"}},
		{"PUT", item, xmlBody, []string{inXML, "Accept: */*"}, 200, []string{inXML}},
		{"PUT", item, xmlBody, []string{inXML, "Accept: application/json, */*"}, 200, []string{`{"flagList":{"flag":["a"]}}`}},
		{"PUT", item, xmlBody, nil, 200, []string{inXML}},
		{"PUT", item, "{\"flag\":\"\xdf\"}", []string{inJSON + ";charset=ISO-8859-1"}, 200, []string{"ß"}},
		{"PUT", item, "flag=a", []string{"Content-Type: application/x-www-form-urlencoded"}, 415, []string{"POL2007"}},
		{"PUT", item, "{}", []string{inJSON, "Content-Encoding: br"}, 415, []string{"Content-Encoding"}},
		{"PUT", item, `{"flag":["\u0000"]}`, []string{inJSON}, 400, []string{"flagList.flag[0]", "U+0000"}},
		{"PUT", item, strings.Repeat(" ", 101), []string{inJSON}, 413, []string{"POL2004"}},
	} {
		expect(t, fmt.Sprint(tc.method, " ", tc.target, tc.headers), send(s, "ann", tc.method, tc.target, tc.body, tc.headers...), tc.status, tc.want...)
	}
}

func TestErrors(t *testing.T) {
	var log bytes.Buffer
	s, _ := testServer(t, Config{Logger: slog.New(slog.NewTextHandler(&log, nil))})
	var handle func() error
	Handle(Group{Server: s}, Operation{ID: "fail", Method: http.MethodGet, Path: "/fail", Access: ByAnyone}, func(*Call, *NoParams) (NoContent, error) { return NoContent{}, handle() })
	for _, tc := range []struct {
		err    error
		status int
		want   string
	}{
		{domain.ErrInvalid.About("name").Because("too odd"), 400, `["name","too odd"]`},
		{domain.ErrNoObject.About("o1"), 404, `"SVC0004"`},
		{domain.ErrNameTaken.About("ops"), 409, `"ops"`},
		{domain.ErrKeyReused, 409, "SVC0005"},
		{domain.ErrProtected, 403, `"policyException":{"messageId":"POL1030"`},
		{domain.ErrQuota, 403, "the box is full"},
		{domain.ErrTooLarge, 413, "POL2004"},
		{domain.ErrFileRefused, 502, "SVC2000"},
		{domain.ErrUnavailable, 503, "Retry-After: 1"},
	} {
		handle = func() error { return fmt.Errorf("secret: %w", tc.err) }
		expect(t, tc.err.Error(), send(s, "", http.MethodGet, "/fail", ""), tc.status, tc.want)
	}
	for _, handle = range []func() error{func() error { return errors.New("secret") }, func() error { panic("secret") }} {
		log.Reset()
		w := send(s, "", http.MethodGet, "/fail", "", "X-Request-Id: r-2")
		expect(t, "a fault", w, 500, `["r-2"]`)
		if strings.Contains(w.Body.String(), "secret") || !strings.Contains(log.String(), "secret") || !strings.Contains(log.String(), "r-2") {
			t.Errorf("got the body %s and the log %s; want the cause in the log alone", w.Body, &log)
		}
	}
}

func TestAJSONBodyIsHeldToItsType(t *testing.T) {
	s, g := testServer(t, Config{})
	g.Style = PlainJSON
	type hold struct {
		Reason string   `json:"reason" maxLength:"5"`
		Kind   string   `json:"kind,omitempty" enum:"civil,criminal"`
		Days   int      `json:"days,omitempty" minimum:"0"`
		Boxes  []string `json:"boxes,omitempty"`
	}
	HandleWithBody(g, Operation{ID: "hold", Method: http.MethodPut, Path: "/hold", Access: ByAdmin},
		func(_ *Call, _ *NoParams, body hold) (hold, error) { return body, nil })
	put := func(body string) *httptest.ResponseRecorder {
		return send(s, "admin", http.MethodPut, annsBox+"/hold", body, "Accept: application/xml")
	}
	expect(t, "a byte-order mark", put("\xef\xbb\xbf"+`{"reason":"<a>"}`), 200, `{"reason":"<a>"}`)
	expect(t, "a misspelt member", put(`{"reson":"a"}`), 400, "reson")
	expect(t, "the wrong type", put(`{"reason":1}`), 400, `["reason"`)
	expect(t, "a lone surrogate", put(`{"reason":"\udc00"}`), 400, "body.reason")
	expect(t, "other spellings", put(`{"REASON":"a","kind":" Civil","days":3.0,"boxes":null}`), 200, `{"reason":"a","kind":"civil","days":3}`)
	expect(t, "a blank member", put(`{"reason":" "}`), 400, `["reason","is required"]`)
	expect(t, "two spellings", put(`{"reason":"a","Reason":"b"}`), 400, `["reason","is given twice"]`)
	expect(t, "a length", put(`{"reason":"abcdef"}`), 400, `["reason","is too long: the limit is 5 bytes"]`)
	expect(t, "a minimum", put(`{"reason":"a","days":-1}`), 400, `["days","must be at least 0"]`)
	expect(t, "a huge number", put(`{"reason":"a","days":99999999999999999999}`), 400, `["days","is out of range"]`)
	expect(t, "an enumeration", put(`{"reason":"a","kind":"x"}`), 400, "SVC0003", `["kind","civil, criminal"]`)
	expect(t, "too many values", put(`{"boxes":[`+strings.Repeat("0,", 200_000)+`0]}`), 400, "past 200000 list items")
	expect(t, "a caller with no right", send(s, "ann", http.MethodPut, annsBox+"/hold?x=1", `{"days":-1}`), 403)
	expect(t, "trailing junk", put(`{} {}`), 400, "well-formed")
}

func TestRateLimitIsPerIdentity(t *testing.T) {
	s, _ := testServer(t, Config{Limits: Limits{RequestRate: 1}})
	get := func(token string) *httptest.ResponseRecorder {
		return send(s, token, http.MethodGet, annsBox+"/items/x", "")
	}
	w := get("ann")
	for i := 0; w.Code == http.StatusOK && i < 1000; i++ {
		w = get("ann")
	}
	expect(t, "the busy caller", w, 429, "Retry-After: 1", "POL2005")
	expect(t, "another caller", get("reader"), 200)
}

func TestRateLimiterForgetsOnlyTheSilent(t *testing.T) {
	limiter := rateLimiter{perSecond: 1}
	busy := limiter.bucket("busy")
	for i := range 3 * generationSize {
		limiter.bucket(strconv.Itoa(i))
		if i%1000 == 0 && limiter.bucket("busy") != busy {
			t.Fatalf("the busy identity lost its bucket after %d others", i)
		}
	}
	if got := len(limiter.current) + len(limiter.previous); got > 2*generationSize {
		t.Errorf("got %d buckets; want at most %d", got, 2*generationSize)
	}
}

func TestBrokenUploads(t *testing.T) {
	s, _ := testServer(t, Config{Limits: Limits{StallTimeout: 50 * time.Millisecond, MaxDocumentBytes: 4}})
	server := httptest.NewServer(s)
	defer server.Close()
	for _, tc := range []struct {
		name, token, rest string
		status            int
	}{
		{"stalled", "ann", "Content-Length: 3\r\n\r\n{", 408},
		{"stalled and refused", "stranger", "Content-Length: 3\r\n\r\n{", 403},
		{"too long, with no length given", "ann", "Transfer-Encoding: chunked\r\n\r\n5\r\n{   }\r\n0\r\n\r\n", 413},
	} {
		conn, err := net.Dial("tcp", server.Listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		_ = conn.SetDeadline(time.Now().Add(time.Minute))
		_, _ = io.WriteString(conn, "PUT "+annsBox+"/items/x HTTP/1.1\r\nHost: h\r\nAuthorization: Bearer "+tc.token+"\r\n"+tc.rest)
		response, err := http.ReadResponse(bufio.NewReader(conn), nil)
		if err != nil {
			t.Fatalf("%s: %v", tc.name, err)
		}
		if response.StatusCode != tc.status {
			t.Errorf("%s: got %s; want %d", tc.name, response.Status, tc.status)
		}
		response.Body.Close()
		conn.Close()
	}
}

func TestOpenAPIDescribesBothFormats(t *testing.T) {
	s, _ := testServer(t, Config{})
	described, _ := s.OpenAPI()
	spec, err := json.Marshal(described)
	if err != nil {
		t.Fatal(err)
	}
	for _, want := range []string{
		`"properties":{"flagList":{"$ref":"#/components/schemas/nms.FlagList"}}`,
		`"xml":{"name":"flagList","prefix":"nms","namespace":"urn:oma:xml:rest:netapi:nms:1"}`,
		`"xml":{"attribute":true}`, `"security":[{"accessToken":[]}]`, `"name":"boxId"`, `"415":`, `"x-access":"the owner or a user with a write grant"`,
	} {
		if !bytes.Contains(spec, []byte(want)) {
			t.Errorf("the document lacks %s:\n%s", want, spec)
		}
	}
	if bytes.Contains(spec, []byte("ErrorModel")) {
		t.Errorf("the document has Huma's error model, which is never sent:\n%s", spec)
	}
}

func FuzzAccept(f *testing.F) {
	f.Add("application/xml;q=0.9, */*;q=.2")
	f.Add("application/json;q=NaN,;;,")
	s, _ := testServer(f, Config{})
	f.Fuzz(func(t *testing.T, accept string) {
		if w := send(s, "ann", http.MethodGet, annsBox+"/items/x", "", "Accept: "+accept); w.Code != 200 && w.Code != 406 && w.Code != 429 {
			t.Errorf("got %d %s", w.Code, w.Body)
		}
	})
}

func BenchmarkGet(b *testing.B) {
	s, _ := testServer(b, Config{Limits: Limits{RequestRate: 1 << 30}})
	r := httptest.NewRequest(http.MethodGet, annsBox+"/items/x", nil)
	r.Header.Set("Authorization", "Bearer ann")
	b.ReportAllocs()
	for b.Loop() {
		s.ServeHTTP(discard{}, r)
	}
}
