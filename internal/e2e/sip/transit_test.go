package sip_test

import (
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/mailbox"
)

func wantAttributes(t *testing.T, object mailbox.Object, want map[string]string) {
	t.Helper()
	for name, value := range want {
		if got := strings.Join(object.Content.Attributes.Values(name), " "); got != value {
			t.Errorf("attribute %s = %q, want %q", name, got, value)
		}
	}
}

func (s site) download(u user, object mailbox.Object, path string) string {
	return string(s.As(tokens.User, u.id).Do(http.MethodGet, storetest.Box(u.id)+"/objects/"+object.ID.String()+path, "").Want(http.StatusOK).Body)
}

func TestStoringInTransit(t *testing.T) {
	s := startSite(t)

	t.Run("a group SDS on both legs", func(t *testing.T) {
		sender, member, absent := s.storing(t), s.storing(t), s.authorised(t)
		m := signalling(mcdata.SDSSignalling)
		m.InReplyTo, m.ReadWanted, m.ApplicationMetadata, m.UserLocation = m.ConversationID, true, []byte("incident=7"), []byte("north gate")
		content := []part{binary(t, m), text(t, strings.Repeat("Ausgang Süd\x00\r\n", 400))}
		i := mcdata.Info{RequestType: mcdata.RequestGroupSDS, RequestURI: crew, FunctionalAlias: "sip:chief@fire.example", Emergency: mcdata.On, Alert: mcdata.On, ImminentPeril: mcdata.On}
		body := multipart(append([]part{info(i)}, content...)...)
		out := s.through(t, body, sender.asserted(), "Route: <sip:"+s.SIP.Addr+";lr>, <sip:"+s.hop.address+";lr>")
		object := s.objects(t, sender, 1)[0]
		wantAttributes(t, object, map[string]string{
			"Direction": "Out", "From": sender.id, "To": crew, "Group-ID": crew, "Functional-Alias": "sip:chief@fire.example",
			"Conversation-ID": m.ConversationID.String(), "Message-ID": m.MessageID.String(), "InReplyTo-Message-ID": m.InReplyTo.String(),
			"Emergency": "true", "Alert": "true", "Imminent-Peril": "true", "Disposition-Request": "read", "Location": "north gate", "Application-Metadata": "incident=7",
		})
		if got := s.download(sender, object, "/payload"); got != body.data {
			t.Errorf("stored %.300q, want %.300q", got, body.data)
		}
		i.ObjectID = object.ID.String()
		want := strings.ReplaceAll(multipart(append([]part{info(i)}, content...)...).data, fmt.Sprint("--b", len(info(i).data)), "--"+strings.SplitN(body.contentType, "=", 2)[1])
		if string(out.body) != want {
			t.Errorf("forwarded %.900q, want %.900q", out.body, want)
		}
		if got := fmt.Sprint(out.header.Values("Route"), out.header.Values("Max-Forwards"), len(out.header.Values("Via"))); got != "[<sip:"+s.hop.address+";lr>] [69] 2" {
			t.Errorf("Route, Max-Forwards and the number of Vias = %s", got)
		}

		// The controlling function fans it out, with the sender's object identifier still in it.
		i.CallingUserID, i.CallingGroupID, i.RequestURI = sender.id, crew, member.id
		in := s.through(t, multipart(append([]part{info(i)}, content...)...), fromController)
		object = s.objects(t, member, 1)[0]
		wantAttributes(t, object, map[string]string{"Direction": "In", "From": sender.id, "To": member.id, "Group-ID": crew})
		if in.objectID() != object.ID.String() {
			t.Errorf("the member is told of object %q, want %s", in.objectID(), object.ID)
		}
		i.RequestURI = absent.id
		if got := s.through(t, multipart(append([]part{info(i)}, content...)...), fromController).objectID(); got != "" {
			t.Errorf("a member who stores nothing is told of object %q", got)
		}
		s.objects(t, absent, 0)
	})
	t.Run("what is not to be stored passes untouched", func(t *testing.T) {
		u := s.storing(t)
		for _, body := range []part{sds(t, mcdata.Info{RequestType: mcdata.RequestGroupSDS, RequestURI: welfare}, "in confidence"), {"text/plain", "no MCData"}} {
			if got := s.through(t, body, u.asserted()); string(got.body) != body.data {
				t.Errorf("forwarded %q, want %q", got.body, body.data)
			}
		}
		s.objects(t, u, 0)
	})
	t.Run("the next hop's answer goes back", func(t *testing.T) {
		u := s.storing(t)
		response := s.send(t, "MESSAGE", sds(t, mcdata.Info{}, "hello"), u.asserted(), "Test-Answer: 480 Gone Fishing").want(t, 480, "from the hop")
		s.hop.next(t)
		if len(response.header.Values("Via")) != 1 || !strings.HasSuffix(response.header.Get("To"), "tag=hop") {
			t.Errorf("headers = %v, want the sender's Via alone and the hop's tag", response.header)
		}
		s.objects(t, u, 1)
	})
	t.Run("a repeat is stored once for each direction", func(t *testing.T) {
		u, m := s.storing(t), binary(t, signalling(mcdata.SDSSignalling))
		note := func(i mcdata.Info, words string) part { return multipart(info(i), recipients(u.id), m, text(t, words)) }
		request, socket := compose("MESSAGE", note(mcdata.Info{}, "note"), u.asserted()), dial(t, "udp", s.SIP.Addr)
		socket.send(t, request).want(t, 202)
		socket.send(t, request).want(t, 202)
		first := s.hop.next(t).objectID()
		s.hop.wantNothing(t)
		for _, at := range []site{s, s.another()} {
			for _, i := range []mcdata.Info{{}, {ControllerPSI: "sip:controlling@fire.example"}} {
				if got := at.through(t, note(i, "note"), u.asserted()).objectID(); got != first || got == "" {
					t.Errorf("a repeat carries object %q, want %q", got, first)
				}
			}
		}
		s.objects(t, u, 1)
		s.through(t, note(mcdata.Info{CallingUserID: u.id, RequestURI: u.id}, "note"), fromController)
		s.through(t, note(mcdata.Info{}, "other words under the same id"), u.asserted())
		s.objects(t, u, 3)
	})
	t.Run("a token is not stored", func(t *testing.T) {
		u := s.storing(t)
		s.through(t, sds(t, mcdata.Info{AccessToken: "a-secret", ClientID: "urn:uuid:1"}, "hello"), u.asserted())
		if got := s.download(u, s.objects(t, u, 1)[0], "/payload"); strings.Contains(got, "a-secret") || !strings.Contains(got, "urn:uuid:1") {
			t.Errorf("stored %q, want all but the token", got)
		}
		s.send(t, "MESSAGE", multipart(sds(t, mcdata.Info{AccessToken: "a-secret"}, "hello")), u.asserted()).want(t, 400, "at the first level")
	})
	t.Run("who is served", func(t *testing.T) {
		u, victim := s.storing(t), s.storing(t)
		s.send(t, "MESSAGE", sds(t, mcdata.Info{}, "hello"), newUser().asserted()).want(t, 404, warning141)
		forged := sds(t, mcdata.Info{CallingUserID: bob, RequestURI: victim.id}, "hello")
		s.send(t, "MESSAGE", forged, u.asserted()).want(t, 403, "mcdata-calling-user-id")
		s.through(t, forged, u.asserted(), "P-Served-User: <"+u.identity+">;sescase=orig")
		wantAttributes(t, s.objects(t, u, 1)[0], map[string]string{"Direction": "Out", "From": u.id})
		s.objects(t, victim, 0)
		s.through(t, multipart(info(mcdata.Info{CallingUserID: bob}), binary(t, signalling(mcdata.SDSSignalling))), "P-Served-User: <"+victim.identity+">;sescase=term")
		wantAttributes(t, s.objects(t, victim, 1)[0], map[string]string{"Direction": "In", "From": bob, "To": victim.id})
	})
	t.Run("a request that could be on either leg is stored once for each user", func(t *testing.T) {
		u, peer, m := s.storing(t), s.storing(t), binary(t, signalling(mcdata.SDSSignalling))
		got := s.through(t, multipart(info(mcdata.Info{CallingUserID: u.id, RequestURI: peer.id}), m), u.asserted()).objectID()
		if want := s.objects(t, peer, 1)[0].ID.String(); got != want {
			t.Errorf("the recipient is told of object %q, want %s", got, want)
		}
		wantAttributes(t, s.objects(t, u, 1)[0], map[string]string{"Direction": "Out", "From": u.id, "To": peer.id})
		s.through(t, multipart(info(mcdata.Info{}), recipients(peer.id), m), u.asserted())
		s.through(t, multipart(info(mcdata.Info{CallingUserID: u.id, CallingGroupID: crew, RequestURI: peer.id}), m), u.asserted())
		s.objects(t, u, 1)
	})
	t.Run("a notification needs no calling user", func(t *testing.T) {
		u, expired, read := s.storing(t), signalling(mcdata.FDNetworkNotification), signalling(mcdata.SDSNotification)
		expired.Report, read.Report, read.Sender = mcdata.FileExpired, mcdata.Read, bob
		for i, m := range []mcdata.Message{expired, read} {
			s.through(t, multipart(info(mcdata.Info{RequestURI: u.id}), binary(t, m)), fromController)
			wantAttributes(t, s.objects(t, u, i+1)[i], map[string]string{"Direction": "In", "From": m.Sender, "To": u.id})
		}
		s.send(t, "MESSAGE", sds(t, mcdata.Info{RequestURI: u.id}, "hello"), fromController).want(t, 404, warning141)
	})
	t.Run("protected parts are kept as they are", func(t *testing.T) {
		u := s.storing(t)
		s.through(t, multipart(info(mcdata.Info{}), recipients(bob), part{mcdata.MediaSignalling, "\x41sealed"}, part{mcdata.MediaPayload, "\x43sealed"}), u.asserted())
		wantAttributes(t, s.objects(t, u, 1)[0], map[string]string{"To": bob})
	})
	t.Run("reports update the message", func(t *testing.T) {
		u := s.storing(t)
		for i, tc := range []struct {
			kind, notification mcdata.MessageType
			reports            []mcdata.Report
			want               []string
		}{
			{mcdata.SDSSignalling, mcdata.SDSNotification, []mcdata.Report{mcdata.Undelivered, mcdata.Delivered, mcdata.DeliveredAndRead}, []string{"delivered", "displayed"}},
			{mcdata.FDSignalling, mcdata.FDNotification, []mcdata.Report{mcdata.DownloadAccepted, mcdata.DownloadDeferred, mcdata.DownloadCompleted}, []string{"downloaded"}},
		} {
			m := signalling(tc.kind)
			s.through(t, multipart(info(mcdata.Info{}), recipients(bob), binary(t, m)), u.asserted())
			for _, m.Report = range tc.reports {
				m.Type = tc.notification
				s.through(t, multipart(info(mcdata.Info{CallingUserID: bob, RequestURI: u.id}), binary(t, m)), fromController)
			}
			objects := s.objects(t, u, 4*(i+1))[4*i:]
			var got []string
			for _, receipt := range objects[0].Receipts {
				if receipt.By == bob && receipt.Time.Equal(sentAt) {
					got = append(got, receipt.Type)
				}
			}
			if !slices.Equal(got, tc.want) || len(objects[1].Receipts) > 0 {
				t.Errorf("receipts = %v and on a notification %v, want %v and none", objects[0].Receipts, objects[1].Receipts, tc.want)
			}
			wantAttributes(t, objects[3], map[string]string{"Disposition-Report": string(tc.reports[2])})
		}
	})
}

func TestFileDistribution(t *testing.T) {
	file := strings.Repeat("map ", 2000)
	var stalled atomic.Bool
	content := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch {
		case r.URL.Path == "/gone":
			http.NotFound(w, r)
		case r.URL.Path == "/large":
			w.Header().Set("Content-Length", "20000")
		case r.URL.Path == "/slow" && r.Method == http.MethodGet && !stalled.Swap(true):
			<-r.Context().Done()
		default:
			http.ServeContent(w, r, "map.txt", sentAt, strings.NewReader(file))
		}
	}))
	t.Cleanup(content.Close)
	foreign := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { t.Error("the store went to a server that is not allowed") }))
	t.Cleanup(foreign.Close)
	origins, err := egress.ParseOrigins([]string{content.URL})
	if err != nil {
		t.Fatal(err)
	}
	s := startSite(t, func(c *app.Config) { c.ContentServers.Egress.Origins, c.SIP.MaxFileBytes = origins, 10000 })
	fd := func(i mcdata.Info, link string, size int64) part {
		m := signalling(mcdata.FDSignalling)
		m.Payloads, m.Metadata = []mcdata.Payload{{Type: mcdata.PayloadFileURL, Data: []byte(link)}}, mcdata.FileMetadata{Name: "map.txt", Size: &size}.Encode()
		i.RequestType = mcdata.RequestOneToOneFD
		return multipart(info(i), recipients(bob), binary(t, m))
	}
	u, deposit := s.storing(t), mcdata.Info{DepositFile: mcdata.On}
	muted := s.storing(t, "<allow-transmit-data>true", "<allow-transmit-data>false")

	s.send(t, "MESSAGE", fd(deposit, content.URL+"/gone", 1), u.asserted()).want(t, 404, "not available")
	s.send(t, "MESSAGE", fd(deposit, content.URL+"/large", 1), u.asserted()).want(t, 403, `"Rejected due to exceeding data transmit size"`)
	s.send(t, "MESSAGE", fd(deposit, foreign.URL, 10001), u.asserted()).want(t, 403, "exceeding data transmit size")
	s.send(t, "MESSAGE", fd(deposit, content.URL, 1), muted.asserted()).want(t, 403, `"No permission to transmit data"`)
	s.send(t, "MESSAGE", fd(mcdata.Info{CallingUserID: muted.id, RequestURI: u.id}, content.URL, 1), muted.asserted()).want(t, 403, "No permission")
	s.send(t, "MESSAGE", fd(deposit, content.URL+"/gone", 1), muted.asserted()).want(t, 403, "No permission")
	s.send(t, "MESSAGE", fd(deposit, content.URL+"/gone", 1), newUser().asserted()).want(t, 404, warning141)
	s.hop.wantNothing(t)
	s.objects(t, u, 0)
	s.through(t, fd(mcdata.Info{CallingUserID: bob, RequestURI: muted.id}, content.URL+"/large", 1), fromController)
	s.objects(t, muted, 1)

	s.through(t, fd(mcdata.Info{}, content.URL, 8000), u.asserted())
	s.through(t, fd(deposit, foreign.URL, 8000), u.asserted())
	s.through(t, fd(deposit, content.URL, 8000), u.asserted())
	s.through(t, fd(deposit, content.URL+"/slow", 8000), u.asserted())
	fetched := func(i int) bool { return s.objects(t, u, 4)[i].Content.Payload.Parts[3].Stored() }
	storetest.Eventually(t, "both files are fetched", func() bool { return fetched(2) && fetched(3) })
	if fetched(0) || fetched(1) {
		t.Errorf("fetched without the indication: %t; from a foreign server: %t", fetched(0), fetched(1))
	}
	object := s.objects(t, u, 4)[2]
	wantAttributes(t, object, map[string]string{"File-Name": "map.txt", "File-URL": content.URL, "Deposit-File": "true"})
	if got := s.download(u, object, "/payloadParts/4"); got != file {
		t.Errorf("the stored file is %.100q, want %.100q", got, file)
	}
}
