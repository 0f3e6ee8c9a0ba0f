package sip_test

import (
	"cmp"
	"crypto/rand"
	"net/http"
	"net/netip"
	"net/url"
	"os"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/google/uuid"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/mailbox"
)

func TestMain(m *testing.M) { bintest.Main(m) }

const (
	crew    = "sip:crew@fire.example"    // the profile allows it to be stored
	welfare = "sip:welfare@fire.example" // it does not
	bob     = "sip:bob@fire.example"
)

// site is a node between a SIP core and a next hop.
type site struct {
	*storetest.Store
	hop *nextHop
}

func startSite(t *testing.T, options ...storetest.Option) site {
	hop, _ := startHop(t, nil)
	return site{storetest.Start(t, append([]storetest.Option{withSIP(hop.address)}, options...)...), hop}
}

func withSIP(nextHop string) storetest.Option {
	return func(c *app.Config) {
		c.SIP.Listen, c.SIP.NextHop, c.SIP.Peers = "127.0.0.1:0", nextHop, []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	}
}

func (s site) another(options ...storetest.Option) site {
	return site{s.AnotherNode(options...), s.hop}
}

func (s site) send(t *testing.T, method string, body part, headers ...string) wire {
	t.Helper()
	return dial(t, "tcp", s.SIP.Addr).send(t, compose(method, body, headers...))
}

// user has an MCData ID and, unlike it, a public user identity.
type user struct{ id, identity string }

func newUser() user {
	name := strings.ToLower(rand.Text())
	return user{"sip:" + name + "@fire.example", "sip:" + name + "@ims.example"}
}

func (u user) asserted() string { return "P-Asserted-Identity: <" + u.identity + ">" }
func (u user) admin() string    { return "/admin/v1/boxes/" + url.PathEscape(u.id) }

// profile is the sample for this user, with pairs of replacements.
func (u user) profile(t *testing.T, changes ...string) string {
	t.Helper()
	sample, err := os.ReadFile("testdata/profile.xml")
	if err != nil {
		t.Fatal(err)
	}
	return strings.NewReplacer(append(changes, "sip:alice@fire.example", u.id)...).Replace(string(sample))
}

func (s site) putProfile(u user, document string) storetest.Answer {
	return s.As(tokens.Admin, "admin").Do(http.MethodPut, u.admin()+"/profile", document, "Content-Type", mcdata.MediaProfile)
}

func info(i mcdata.Info) part { return part{mcdata.MediaInfo, string(i.Encode())} }

func (s site) credentials(u user) part {
	return info(mcdata.Info{AccessToken: s.Token(tokens.User, u.id), ClientID: "urn:uuid:1"})
}

func (s site) publish(t *testing.T, u user, body part, headers ...string) wire {
	t.Helper()
	return s.send(t, "PUBLISH", body, append(headers, u.asserted(), "Event: poc-settings")...)
}

func (s site) control(t *testing.T, u user, i mcdata.Info, more ...part) wire {
	t.Helper()
	i.RequestType = mcdata.RequestStorageControl
	return s.send(t, "MESSAGE", multipart(append([]part{info(i)}, more...)...), u.asserted())
}

// authorised returns a new user who has a profile and a binding.
func (s site) authorised(t *testing.T, changes ...string) user {
	t.Helper()
	u := newUser()
	s.putProfile(u, u.profile(t, changes...)).Want(http.StatusCreated)
	s.publish(t, u, s.credentials(u)).want(t, 200)
	return u
}

// storing returns a new user who has everything stored.
func (s site) storing(t *testing.T, changes ...string) user {
	t.Helper()
	u := s.authorised(t, changes...)
	s.control(t, u, mcdata.Info{StoreAllPrivate: mcdata.On, StoreAllGroups: mcdata.On}).want(t, 200)
	return u
}

func id(t *testing.T, text string) domain.MCDataID {
	t.Helper()
	parsed, err := domain.ParseMCDataID(text)
	if err != nil {
		t.Fatal(err)
	}
	return parsed
}

// objects returns all of a user's objects, oldest first, and ends the test unless there are so many.
func (s site) objects(t *testing.T, u user, want int) []mailbox.Object {
	t.Helper()
	page, err := s.Searcher.Search(t.Context(), id(t, u.id), mailbox.Query{Limit: 100, Sort: []domain.Sort{{Ascending: true}}})
	if err != nil || len(page.Objects) != want {
		t.Fatalf("the box has %d objects (%v), want %d", len(page.Objects), err, want)
	}
	return page.Objects
}

var sentAt = time.Date(2026, 3, 1, 12, 0, 0, 0, time.UTC)

func signalling(kind mcdata.MessageType) mcdata.Message {
	return mcdata.Message{Type: kind, Date: sentAt, ConversationID: uuid.New(), MessageID: uuid.New()}
}

func binary(t *testing.T, m mcdata.Message) part {
	t.Helper()
	data, err := m.Encode()
	if err != nil {
		t.Fatal(err)
	}
	if m.Type == mcdata.DataPayload {
		return part{mcdata.MediaPayload, string(data)}
	}
	return part{mcdata.MediaSignalling, string(data)}
}

func text(t *testing.T, words string) part {
	return binary(t, mcdata.Message{Type: mcdata.DataPayload, Payloads: []mcdata.Payload{{Type: mcdata.PayloadText, Data: []byte(words)}}})
}

func recipients(uris ...string) part {
	return part{mcdata.MediaResourceLists, string(mcdata.EncodeResourceLists(uris))}
}

// sds is a new short data message. With no target in the info, it is a client's to bob.
func sds(t *testing.T, i mcdata.Info, words string) part {
	i.RequestType = cmp.Or(i.RequestType, mcdata.RequestOneToOneSDS)
	parts := []part{info(i), binary(t, signalling(mcdata.SDSSignalling)), text(t, words)}
	if i.RequestURI == "" {
		parts = append(parts, recipients(bob))
	}
	return multipart(parts...)
}

const fromController = "P-Asserted-Identity: <sip:controlling@fire.example>"

var objectIDPattern = regexp.MustCompile(`<msgstore-object-id>(\w*)<`)

// objectID is the identifier that a forwarded request carries, or "".
func (w wire) objectID() string {
	if match := objectIDPattern.FindSubmatch(w.body); match != nil {
		return string(match[1])
	}
	return ""
}

// through sends a MESSAGE that must be forwarded, and returns it as the next hop got it.
func (s site) through(t *testing.T, body part, headers ...string) wire {
	t.Helper()
	s.send(t, "MESSAGE", body, headers...).want(t, 202)
	return s.hop.next(t)
}
