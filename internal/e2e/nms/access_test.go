package nms

import (
	"encoding/json"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

type route struct{ method, path string }

func routesOf(t *testing.T, c client) []route {
	var description struct {
		Paths map[string]map[string]json.RawMessage `json:"paths"`
	}
	if err := json.Unmarshal([]byte(c.download(c.store.URL+"/openapi.json")), &description); err != nil {
		t.Fatal(err)
	}
	var routes []route
	for _, path := range slices.Sorted(maps.Keys(description.Paths)) {
		for _, method := range []string{"GET", "HEAD", "PUT", "PATCH", "POST", "DELETE"} {
			if description.Paths[path][strings.ToLower(method)] != nil {
				routes = append(routes, route{method, path})
			}
		}
	}
	if len(routes) < 30 {
		t.Fatalf("got only the routes %v", routes)
	}
	return routes
}

var pathVariable = regexp.MustCompile(`\{[^}]*\}`)

// call tries a route on the client's box. Its other variables name nothing, and there is no body.
func (r route) call(c client) answer {
	path := strings.NewReplacer("{boxId}", url.QueryEscape(c.owner), "{userId}", url.QueryEscape(c.owner)).Replace(r.path)
	return c.send(r.method, c.store.URL+pathVariable.ReplaceAllString(path, "x"), "", "X-Request-Id", "walk")
}

const anyone = "anonymous forged owner stranger server auditor admin"

// whoMay is the policy, stated apart from the routes' own rules. The first pattern that fits counts.
// A route that none fits must at least refuse callers who have no valid token.
var whoMay = []struct{ pattern, callers string }{
	{`^GET /(healthz|readyz|openapi\.json|docs(/.*)?|console(/.*)?)$`, anyone},
	{`^POST /nms/v1/mcdata/\{boxId\}/objects(/operations/bulkCreation)?$`, "owner server"},
	{` /nms/v1/mcdata/\{boxId\}/`, "owner"},
	{` /notificationchannel/v1/\{userId\}/`, "owner"},
	{`^POST /notificationchannel/v1/callbacks/`, "server"},
	{`^PUT /admin/v1/boxes/\{boxId\}$`, "admin server"},
	{`^GET /admin/v1/boxes/\{boxId\}/storage(/decision)?$`, "admin server owner"},
	{` /admin/v1/`, "admin"},
	{`^GET /metrics$`, "admin"},
	{`^GET /audit/v1/(checkpoint|consistency|key)$`, "auditor admin"},
	{` /audit/v1/`, "auditor"},
}

func (r route) callers() []string {
	for _, rule := range whoMay {
		if regexp.MustCompile(rule.pattern).MatchString(r.method + " " + r.path) {
			return strings.Fields(rule.callers)
		}
	}
	return nil
}

func TestEveryRouteWithEveryRole(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	owner := newBox(t, s)
	foreignIssuer, err := tokens.OpenDevIssuer(t.TempDir())
	if err != nil {
		t.Fatal(err)
	}
	forged, err := foreignIssuer.Issue(tokens.User, owner.owner, time.Hour)
	if err != nil {
		t.Fatal(err)
	}
	credentials := map[string]string{
		"anonymous": "", "forged": forged, "owner": owner.token, "stranger": newUser(t, s).token,
		"server": owner.as(tokens.Server).token, "auditor": owner.as(tokens.Auditor).token, "admin": owner.as(tokens.Admin).token,
	}
	for _, r := range routesOf(t, owner) {
		for caller := range strings.FieldsSeq(anyone) {
			if r.callers() == nil && caller != "anonymous" && caller != "forged" {
				continue
			}
			c := owner
			c.token = credentials[caller]
			got := r.call(c)
			// A policy of the box, such as a protected folder, may also answer 403, but with other codes.
			admitted := !strings.Contains(got.body, `"messageId":"SVC2003"`) && !strings.Contains(got.body, `"messageId":"POL2003"`) && got.status != 401
			if want := slices.Contains(r.callers(), caller); admitted != want || got.status == 500 {
				t.Errorf("%v as %s: got %d %.200s, want admitted to be %t", r, caller, got.status, got.body, want)
			}
		}
	}
}

func TestOpenAPIDescribesBothFormats(t *testing.T) {
	t.Parallel()
	type body struct{ Content map[string]json.RawMessage }
	var description struct {
		Paths map[string]map[string]struct {
			RequestBody body
			Responses   map[string]body
		}
	}
	c := newUser(t, storetest.Start(t))
	if err := json.Unmarshal([]byte(c.download(c.store.URL+"/openapi.json")), &description); err != nil {
		t.Fatal(err)
	}
	described := 0
	for path, operations := range description.Paths {
		for method, operation := range operations {
			for _, b := range append(slices.Collect(maps.Values(operation.Responses)), operation.RequestBody) {
				if inJSON, inXML := b.Content["application/json"] != nil, b.Content["application/xml"] != nil; strings.HasPrefix(path, "/nms/") && (inJSON || inXML) {
					equal(t, method+" "+path+" in JSON and XML", []bool{inJSON, inXML}, []bool{true, true})
					described++
				}
			}
		}
	}
	if described < 30 {
		t.Errorf("got %d bodies in the description, want one at least for each route", described)
	}
}

func TestRefusalsHideExistence(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	existing, missing := newBox(t, s), newUser(t, s)
	id := existing.deposit(bareObject, typed("text/plain", "private"))
	before := existing.position()
	routes := append(routesOf(t, existing), route{"GET", "/nms/v1/mcdata/{boxId}/objects/" + id + "/payload"}, route{"DELETE", "/nms/v1/mcdata/{boxId}/objects/" + id})
	for caller, token := range map[string]string{"anonymous": "", "stranger": newUser(t, s).token, "server": existing.as(tokens.Server).token} {
		existing.token, missing.token = token, token
		for _, r := range routes {
			if strings.Contains(r.path, "Id}") && r.callers() != nil && !slices.Contains(r.callers(), caller) {
				there, absent := r.call(existing), r.call(missing)
				there.header.Del("Date")
				absent.header.Del("Date")
				equal(t, r.method+" "+r.path+" as "+caller, []any{there.status, there.header, there.body}, []any{absent.status, absent.header, absent.body})
			}
		}
	}
	equal(t, "positions of the log", []uint64{existing.position(), missing.position()}, []uint64{before, 0})

	// A body cannot reach into another box either.
	thief := newBox(t, s)
	for _, link := range []string{existing.url("/objects/" + id), thief.url("/objects/" + id)} {
		got := thief.do("POST", "/folders/operations/copyToFolder",
			jsonf(`{"targetRef":{"path":"/"},"sourceRefs":{"objects":{"objectReference":[{"resourceURL":%s}]}}}`, link))
		equal(t, "a copy of "+link, got.want(200).doc().codes(), []int{400})
	}
	thief.finds(by("WholeWord", "", "private"))
}
