package sip_test

import (
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/sipctl/client"
)

const (
	warning141 = `399 127.0.0.1 "141 user unknown to the participating function"`
	warning234 = `399 127.0.0.1 "234 user authorized to enable or disable the storage of MCData communications into the MCData message store"`
	warning235 = `399 127.0.0.1 "235 unable to determine target user or group for enabling or disabling the storage of MCData communications into the MCData message store"`
)

var allPrivate = mcdata.Info{StoreAllPrivate: mcdata.On}

// bound tells by the answer to a request that changes nothing, from a user with no profile.
func (s site) bound(t *testing.T, u user) bool {
	t.Helper()
	response := s.control(t, u, mcdata.Info{})
	if strings.Contains(response.start, "404") {
		response.want(t, 404, warning141)
		return false
	}
	response.want(t, 403, warning234)
	return true
}

func (s site) wantBound(t *testing.T, u user, want bool) {
	t.Helper()
	if got := s.bound(t, u); got != want {
		t.Fatalf("bound = %t, want %t", got, want)
	}
}

func TestServiceAuthorisation(t *testing.T) {
	s := startSite(t)
	other := s.another(func(c *app.Config) { c.SIP.ForwardPublish = true })

	t.Run("PUBLISH binds on every node, refreshes and removes", func(t *testing.T) {
		u := newUser()
		s.wantBound(t, u, false)
		first := s.publish(t, u, multipart(part{"application/poc-settings+xml", "<poc-settings/>"}, s.credentials(u)), "Expires: 4294967295").want(t, 200)
		if expires := first.header.Get("Expires"); len(expires) != 4 {
			t.Errorf("Expires = %q, want the hour that the token has left", expires)
		}
		other.wantBound(t, u, true)
		s.publish(t, u, info(mcdata.Info{RequestURI: u.id})).want(t, 200) // settings alone leave the tag valid
		tag := "SIP-If-Match: " + s.publish(t, u, part{}, "SIP-If-Match: "+first.header.Get("SIP-ETag")).want(t, 200).header.Get("SIP-ETag")
		s.publish(t, u, part{}, "SIP-If-Match: "+first.header.Get("SIP-ETag")).want(t, 412)
		s.publish(t, newUser(), part{}, tag, "Expires: 0").want(t, 412)
		s.wantBound(t, u, true)
		s.publish(t, u, part{}, tag, "Expires: 0").want(t, 200)
		other.wantBound(t, u, false)
	})
	t.Run("a binding ends with Expires or with its token", func(t *testing.T) {
		brief, lapsing := newUser(), newUser()
		s.publish(t, brief, s.credentials(brief), "Expires: 1").want(t, 200)
		token, err := s.Config.Tokens.Dev.Issue(tokens.User, lapsing.id, time.Second)
		if err != nil {
			t.Fatal(err)
		}
		s.send(t, "REGISTER", info(mcdata.Info{AccessToken: token}), "To: <"+lapsing.identity+">", "Expires: 600000").want(t, 200)
		storetest.Eventually(t, "both bindings end", func() bool { return !s.bound(t, brief) && !s.bound(t, lapsing) })
	})
	t.Run("only a user's token binds", func(t *testing.T) {
		u := newUser()
		for _, token := range []string{"nonsense", s.Token(tokens.Server, u.id), s.Token(tokens.Admin, u.id)} {
			s.publish(t, u, info(mcdata.Info{AccessToken: token})).want(t, 403, `"101 service authorisation failed"`)
		}
		s.send(t, "PUBLISH", s.credentials(u), "Event: poc-settings").want(t, 403, "101")
		s.wantBound(t, u, false)
	})
	t.Run("third-party REGISTER", func(t *testing.T) {
		u := newUser()
		const withMCData = `Contact: <sip:device@127.0.0.1>;+g.3gpp.mcdata.sds`
		register := func(expires int, body part, contact string) {
			t.Helper()
			enclosed := multipart(part{"message/sip", compose("REGISTER", body, contact)}, part{"message/sip", "SIP/2.0 200 OK\r\nContent-Length: 0\r\n\r\n"})
			got := s.send(t, "REGISTER", enclosed, "To: <"+u.identity+">", fmt.Sprint("Expires: ", expires)).want(t, 200).header.Get("Expires")
			if got != fmt.Sprint(expires) {
				t.Errorf("Expires = %q, want %d", got, expires)
			}
		}
		credentials := multipart(part{"application/vnd.3gpp.mcptt-info+xml", "<mcpttinfo/>"}, s.credentials(u))
		register(600, credentials, withMCData)
		other.wantBound(t, u, true)
		register(600, part{}, withMCData)
		register(600, part{}, "Contact: <sip:telephone@127.0.0.1>")
		s.wantBound(t, u, true)
		register(600, part{}, "Contact: <sip:device@127.0.0.1>")
		s.wantBound(t, u, false)
		register(600, credentials, withMCData)
		register(0, part{}, withMCData)
		s.wantBound(t, u, false)
	})
	t.Run("an identity has many spellings", func(t *testing.T) {
		u := newUser()
		s.publish(t, u, s.credentials(u)).want(t, 200)
		spelt := `p-asserted-identity: "Unit, <sip:4@x>" <tel:+1-555-0100>, <` + strings.Replace(u.identity, "ims.example", "IMS.Example;user=phone", 1) + ">"
		s.send(t, "MESSAGE", info(mcdata.Info{RequestType: mcdata.RequestStorageControl}), spelt).want(t, 403, warning234)
	})
	t.Run("the next hop may have the last word", func(t *testing.T) {
		u := newUser()
		other.publish(t, u, s.credentials(u), "Test-Answer: 486 Busy Here").want(t, 486)
		s.hop.next(t)
		s.wantBound(t, u, false)
		other.publish(t, u, s.credentials(u), "Test-Answer: 200 OK").want(t, 200)
		s.hop.next(t)
		s.wantBound(t, u, true)
		other.publish(t, u, part{}, "Test-Answer: 200 OK", "SIP-If-Match: hop-tag", "Expires: 0").want(t, 200)
		s.hop.next(t)
		s.wantBound(t, u, false)
		s.send(t, "PUBLISH", part{}, "Event: presence").want(t, 202)
		s.hop.next(t)
	})
}

func (s site) wantDecision(t *testing.T, u user, kind, with, want string) {
	t.Helper()
	got := s.As(tokens.Server, "server").Do(http.MethodGet, u.admin()+"/storage/decision?"+kind+"="+url.QueryEscape(with), "").Want(http.StatusOK)
	if !strings.Contains(string(got.Body), want) {
		t.Errorf("decision on %s = %s, want %s", with, got.Body, want)
	}
}

const (
	stored     = `"store":true`
	notChosen  = `"store":false,"code":"storage-not-chosen"`
	notAllowed = `"store":false,"code":"storage-not-allowed"`
)

func TestStorageControl(t *testing.T) {
	s := startSite(t)
	list := func(l mcdata.CommandList) part { return part{mcdata.MediaCommandList, string(l.Encode())} }

	t.Run("refusals", func(t *testing.T) {
		u := s.authorised(t)
		specificGroups := mcdata.Info{StoreSpecificGroups: mcdata.On}
		s.control(t, newUser(), allPrivate).want(t, 404, warning141)
		s.control(t, s.authorised(t, "<allow-store-comms-in-msgstore>true", "<allow-store-comms-in-msgstore>false"), allPrivate).want(t, 403, warning234)
		s.control(t, s.authorised(t, "private-comms-in-msgstore>true", "private-comms-in-msgstore>0"), allPrivate).want(t, 403, warning234)
		s.control(t, s.authorised(t, "comm-in-msgstore>true", "comm-in-msgstore>false"), mcdata.Info{StoreAllGroups: mcdata.On}).want(t, 403, warning234)
		s.control(t, u, specificGroups).want(t, 403, warning235)
		s.control(t, u, specificGroups, list(mcdata.CommandList{Enable: mcdata.Targets{Groups: []string{welfare}}})).want(t, 403, warning234)
		s.control(t, u, mcdata.Info{StoreAllPrivate: mcdata.On, StoreSpecificGroups: mcdata.On}).want(t, 403, warning235)
		s.control(t, u, specificGroups, list(mcdata.CommandList{Enable: mcdata.Targets{Groups: []string{"crew"}}})).want(t, 400, `\"crew\" is not a URI`)
		s.control(t, u, specificGroups, part{mcdata.MediaCommandList, "<EncryptedData/>"}).want(t, 403, "140 unable to decrypt")
		s.wantDecision(t, u, "peer", bob, notChosen)
	})
	t.Run("resource lists may name the targets", func(t *testing.T) {
		u := s.authorised(t)
		response := s.control(t, u, mcdata.Info{StoreAllPrivate: mcdata.Off, StoreSpecificGroups: mcdata.On}, recipients(crew)).want(t, 200)
		if got := response.header.Get("P-Asserted-Identity"); got != "<"+u.identity+">" {
			t.Errorf("P-Asserted-Identity = %q, want %s", got, u.identity)
		}
		s.wantDecision(t, u, "group", crew, stored)
	})
	t.Run("the client's choices are events and outlast a rebuild", func(t *testing.T) {
		u := newUser()
		s.putProfile(u, u.profile(t)).Want(http.StatusCreated)
		c, err := client.New(client.Config{Server: s.SIP.Addr, Identity: u.identity, ClientID: "urn:uuid:7", Assert: true})
		if err != nil {
			t.Fatal(err)
		}
		defer c.Close()
		everything := client.Selection{AllPrivate: true, AllGroups: true}
		if refusal, _ := errors.AsType[*client.Refusal](c.Enable(t.Context(), everything)); refusal == nil || refusal.Code != client.WarningUserUnknown {
			t.Errorf("before authorisation: got %v, want warning 141", refusal)
		}
		if err := errors.Join(
			c.Authorise(t.Context(), s.Token(tokens.User, u.id)),
			c.Enable(t.Context(), everything),
			c.Disable(t.Context(), client.Selection{Private: []string{bob}, AllGroups: true}),
			c.Enable(t.Context(), client.Selection{Groups: []string{crew, welfare}}),
		); err != nil {
			t.Fatal(err)
		}
		var got []string
		for record, err := range s.Storage.Journal.Records(t.Context(), id(t, u.id), 0) {
			if err != nil {
				t.Fatal(err)
			}
			if e, ok := record.Event.(domain.StorageChosen); ok && record.Actor.ID == u.id && record.Actor.Client == "urn:uuid:7" {
				got = append(got, fmt.Sprintf("%s %t %v", e.Scope, e.All, e.Except))
			}
		}
		if want := []string{"private true []", "group true []", "private true [" + bob + "]", "group false []", "group false [" + crew + "]"}; !slices.Equal(got, want) {
			t.Errorf("events = %q, want %q", got, want)
		}
		s.Rebuild()
		s.wantDecision(t, u, "peer", "SIP:bob@FIRE.example", notChosen)
		s.wantDecision(t, u, "peer", "sip:eve@fire.example", stored)
		s.wantDecision(t, u, "group", crew, stored)
		s.wantDecision(t, u, "group", welfare, notAllowed)
		choices := s.As(tokens.User, u.id).Do(http.MethodGet, u.admin()+"/storage", "").Want(http.StatusOK)
		if want := `"private":{"all":true,"except":["` + bob + `"]}`; !strings.Contains(string(choices.Body), want) {
			t.Errorf("choices = %s, want %s", choices.Body, want)
		}
		s.control(t, u, allPrivate).want(t, 200) // the binding is still there
	})
	t.Run("profiles", func(t *testing.T) {
		u, admin := newUser(), s.As(tokens.Admin, "admin")
		admin.Do(http.MethodGet, u.admin()+"/profile", "").Want(http.StatusNotFound)
		s.putProfile(u, newUser().profile(t)).Want(http.StatusBadRequest)
		s.putProfile(u, u.profile(t)[:400]).Want(http.StatusBadRequest)
		s.As(tokens.User, u.id).Do(http.MethodPut, u.admin()+"/profile", u.profile(t)).Want(http.StatusForbidden)
		s.putProfile(u, u.profile(t)).Want(http.StatusCreated)
		kept := string(admin.Do(http.MethodGet, u.admin()+"/profile", "").Want(http.StatusOK).Body)
		if !strings.Contains(kept, crew) || strings.Contains(kept, welfare) {
			t.Errorf("kept %s, want only the group that may be stored", kept)
		}
		s.putProfile(u, kept).Want(http.StatusOK)
		admin.Do(http.MethodGet, u.admin()+"/storage/decision", "").Want(http.StatusBadRequest)
	})
	t.Run("a default profile, and choices enforced on a server's deposit", func(t *testing.T) {
		strict := s.another(func(c *app.Config) {
			c.SIP.EnforceChoices, c.SIP.DefaultProfile = true, domain.Profile{Store: true, StorePrivate: true}
		})
		u := newUser()
		deposit := func(at site, role tokens.Role, body part, status int, code string, headers ...string) {
			t.Helper()
			form := "--f\r\nContent-Disposition: form-data; name=root-fields\r\n\r\n{\"object\":{}}\r\n" +
				"--f\r\nContent-Disposition: form-data; name=attachments\r\nContent-Type: " + body.contentType + "\r\n\r\n" + body.data + "\r\n--f--\r\n"
			got := at.As(role, u.id).Do(http.MethodPost, storetest.Box(u.id)+"/objects", form, append(headers, "Content-Type", "multipart/form-data; boundary=f")...).Want(status)
			if !strings.Contains(string(got.Body), code) {
				t.Errorf("got %s, want %s", got.Body, code)
			}
		}
		private := sds(t, mcdata.Info{}, "hello")
		deposit(s, tokens.Server, private, http.StatusCreated, "")
		deposit(strict, tokens.User, private, http.StatusCreated, "")
		deposit(strict, tokens.Server, private, http.StatusForbidden, "storage-not-chosen")
		strict.publish(t, u, s.credentials(u)).want(t, 200)
		strict.control(t, u, allPrivate).want(t, 200)
		deposit(strict, tokens.Server, private, http.StatusCreated, "", "Idempotency-Key", "k")
		deposit(strict, tokens.Server, sds(t, mcdata.Info{RequestType: mcdata.RequestGroupSDS, RequestURI: crew}, "hello"), http.StatusForbidden, "storage-not-allowed")
		strict.control(t, u, mcdata.Info{StoreAllPrivate: mcdata.Off}).want(t, 200)
		deposit(strict, tokens.Server, private, http.StatusCreated, "", "Idempotency-Key", "k") // a retry learns that it was stored
		s.objects(t, u, 3)
	})
}
