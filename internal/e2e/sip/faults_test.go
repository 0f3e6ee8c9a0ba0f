package sip_test

import (
	"crypto/tls"
	"fmt"
	"io"
	"net/netip"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5/pgconn"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/network/tlsconfig"
	"mcstore.example/mcstore/internal/testkit/logtest/flakynet"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/internal/testkit/testca"
	"mcstore.example/mcstore/sipctl"
)

func TestSIPGuards(t *testing.T) {
	s := startSite(t)
	u := s.storing(t)

	t.Run("bad requests", func(t *testing.T) {
		good, sealed := sds(t, mcdata.Info{}, "hello"), part{mcdata.MediaInfo, "<mcdatainfo><EncryptedData/></mcdatainfo>"}
		sdsInfo, sdsSignalling := info(mcdata.Info{RequestType: mcdata.RequestOneToOneSDS}), binary(t, signalling(mcdata.SDSSignalling))
		for _, tc := range []struct {
			body    part
			status  int
			warning string
		}{
			{part{good.contentType, good.data[:len(good.data)-20]}, 400, "closing boundary"},
			{part{"multipart/mixed", good.data}, 400, "boundary"},
			{part{"", good.data}, 400, "Content-Type"},
			{multipart(part{mcdata.MediaInfo, "<mcdatainfo><a>"}, sdsSignalling), 400, "mcdatainfo"},
			{multipart(sdsInfo, part{mcdata.MediaSignalling, "\x01\x00"}), 400, "fixed part"},
			{multipart(sdsInfo, text(t, "hello")), 400, "no " + mcdata.MediaSignalling},
			{multipart(sdsInfo, sdsInfo, sdsSignalling), 400, "may have one"},
			{multipart(multipart(multipart(multipart(multipart(multipart(sdsInfo)))))), 400, "nested"},
			{multipart(sealed, sdsSignalling), 403, "140 unable to decrypt XML content"},
			{part{"text/plain", strings.Repeat("x", 300_000)}, 413, "65536"},
		} {
			s.send(t, "MESSAGE", tc.body, u.asserted()).want(t, tc.status, tc.warning)
		}
		s.send(t, "MESSAGE", good, u.asserted(), "Max-Forwards: 0").want(t, 483)
		s.send(t, "REGISTER", part{"message/sip", "nonsense"}).want(t, 400, "message/sip")
		s.send(t, "REGISTER", part{}, "Expires: soon").want(t, 400, "Expires")
		s.send(t, "MESSAGE", good, slices.Repeat([]string{"a: b"}, 1000)...).want(t, 513, "1000 header fields")
		s.send(t, "SUBSCRIBE", part{}).want(t, 405)
		s.send(t, "OPTIONS", part{}).want(t, 200)
		s.hop.wantNothing(t)
		s.objects(t, u, 0)
	})
	t.Run("only peers are served", func(t *testing.T) {
		wary := s.another(func(c *app.Config) { c.SIP.Peers = []netip.Prefix{netip.MustParsePrefix("127.0.0.2/32")} })
		request := compose("MESSAGE", sds(t, mcdata.Info{}, "hello"), u.asserted())
		dial(t, "udp", wary.SIP.Addr).send(t, request).want(t, 403, "not a configured SIP peer")
		if response, err := dial(t, "tcp", wary.SIP.Addr).try(request); err == nil {
			t.Errorf("over TCP got %q, want the connection closed", response.start)
		}
		s.objects(t, u, 0)
	})
	t.Run("requests go only to the next hop", func(t *testing.T) {
		elsewhere, _ := startHop(t, nil)
		request := compose("MESSAGE", part{"text/plain", "hello"}, "Route: <sip:"+elsewhere.address+";lr>")
		dial(t, "tcp", s.SIP.Addr).send(t, strings.Replace(request, "participating@fire.example", elsewhere.address, 1)).want(t, 202)
		s.hop.next(t)
		elsewhere.wantNothing(t)
	})
	t.Run("the transport fits the size", func(t *testing.T) {
		udpOnly, stopTCP := startHop(t, nil)
		_ = stopTCP()
		for _, tc := range []struct {
			at   site
			size int
			want string
		}{{s, 10, "UDP"}, {s, 40_000, "TCP"}, {site{s.AnotherNode(withSIP(udpOnly.address)), udpOnly}, 40_000, "UDP"}} {
			dial(t, "udp", tc.at.SIP.Addr).send(t, compose("MESSAGE", part{"text/plain", strings.Repeat("x", tc.size)})).want(t, 202)
			if got := tc.at.hop.next(t); got.transport != tc.want || len(got.body) != tc.size {
				t.Errorf("%d bytes arrived over %s, want %d over %s", len(got.body), got.transport, tc.size, tc.want)
			}
		}
		s.another(withSIP("tcp://"+udpOnly.address)).send(t, "MESSAGE", part{}).want(t, 502, "cannot be reached")
	})
	t.Run("TLS on both sides", func(t *testing.T) {
		ca := testca.New(t)
		own := ca.Issue(t, "store")
		hop, _ := startHop(t, &tls.Config{Certificates: []tls.Certificate{ca.Issue(t, "hop").TLS}})
		secure := s.another(withSIP("tls://"+hop.address), func(c *app.Config) {
			c.SIP.ListenTLS, c.SIP.NextHopTLS.CAFile = "127.0.0.1:0", ca.CertFile
			c.SIP.TLS = tlsconfig.Files{Cert: own.CertFile, Key: own.KeyFile, ClientCA: ca.CertFile}
		})
		try := func(config *tls.Config) (wire, error) {
			config.ServerName = "127.0.0.1"
			return over(t, tls.Client(dial(t, "tcp", secure.SIP.TLSAddr).Conn, config)).try(compose("MESSAGE", sds(t, mcdata.Info{}, "hello"), s.storing(t).asserted()))
		}
		if response, err := try(ca.ClientConfig()); err == nil {
			t.Errorf("with no certificate got %q, want a failed handshake", response.start)
		}
		response, err := try(ca.ClientConfig(ca.Issue(t, "core")))
		if err != nil {
			t.Fatal(err)
		}
		response.want(t, 202)
		if got := hop.next(t); got.transport != "TLS" || got.objectID() == "" {
			t.Errorf("arrived over %s with object %q, want TLS and an object", got.transport, got.objectID())
		}
	})
	t.Run("a loop is caught", func(t *testing.T) {
		looped, sender := s.another(), s.storing(t)
		looped.Config.SIP.Listen, looped.Config.SIP.NextHop = looped.SIP.Addr, looped.SIP.Addr
		looped.Restart()
		looped.send(t, "MESSAGE", sds(t, mcdata.Info{}, "hello"), sender.asserted()).want(t, 482)
		s.objects(t, sender, 1)
	})
	t.Run("overload spares emergencies", func(t *testing.T) {
		small, sender := s.another(func(c *app.Config) { c.SIP.MaxRequests = 1 }), s.storing(t)
		held := dial(t, "tcp", small.SIP.Addr)
		if _, err := io.WriteString(held, held.from(compose("MESSAGE", part{}, "Test-Hold: yes"))); err != nil {
			t.Fatal(err)
		}
		s.hop.next(t)
		if small.control(t, sender, allPrivate).want(t, 500, "overloaded").header.Get("Retry-After") == "" {
			t.Error("no Retry-After")
		}
		if small.through(t, sds(t, mcdata.Info{Emergency: mcdata.On}, "mayday"), sender.asserted()).objectID() == "" {
			t.Error("the emergency message was not stored")
		}
		close(s.hop.release)
		held.send(t, "").want(t, 202)
	})
}

func TestSIPWhileTheLogIsDown(t *testing.T) {
	t.Parallel()
	hop, _ := startHop(t, nil)
	refusing := site{storetest.StartOnDouble(t, withSIP(hop.address)), hop}
	forwarding := refusing.another(func(c *app.Config) { c.SIP.ForwardUnstored = true })
	users := []user{refusing.storing(t), refusing.storing(t), refusing.storing(t)}

	refusing.Double.Elect(nil)
	var sending sync.WaitGroup
	responses := make([]wire, len(users))
	for i, tc := range []struct {
		at        site
		emergency mcdata.Switch
	}{{refusing, mcdata.Unset}, {refusing, mcdata.On}, {forwarding, mcdata.Unset}} {
		socket, request := dial(t, "tcp", tc.at.SIP.Addr), compose("MESSAGE", sds(t, mcdata.Info{Emergency: tc.emergency}, "hello"), users[i].asserted())
		sending.Go(func() { responses[i], _ = socket.try(request) }) // an error shows as no status
	}
	sending.Wait()
	refusing.Double.Elect(refusing.Double.Node(0))

	if responses[0].want(t, 500, "unavailable").header.Get("Retry-After") == "" {
		t.Error("no Retry-After")
	}
	for _, response := range responses[1:] {
		response.want(t, 202)
		if got := hop.next(t).objectID(); got != "" {
			t.Errorf("an unstored message carries object %q", got)
		}
	}
	hop.wantNothing(t)
	if got, want := refusing.SIP.Stats(), (sipctl.Stats{Unstored: 1, Forwarded: 1, Refused: 1}); got != want {
		t.Errorf("counters = %+v, want %+v", got, want)
	}
	body := sds(t, mcdata.Info{}, "hello again")
	storetest.Eventually(t, "the store is back", func() bool {
		return strings.Contains(refusing.send(t, "MESSAGE", body, users[0].asserted()).start, "202")
	})
	refusing.objects(t, users[0], 1)
}

// Without Postgres, not even the bindings and the profiles can be read.
func TestSIPWhilePostgresIsDown(t *testing.T) {
	t.Parallel()
	var link *flakynet.Link
	s := startSite(t, func(c *app.Config) {
		direct, err := pgconn.ParseConfig(c.Storage.Postgres)
		if err != nil {
			t.Fatal(err)
		}
		network, address := pgconn.NetworkAddress(direct.Host, direct.Port)
		link = flakynet.Start(t, network, address)
		c.Storage.Postgres += fmt.Sprintf("&host=%s&port=%d", link.Addr().IP, link.Addr().Port)
	})
	t.Cleanup(link.Up)
	u := s.storing(t)

	link.Down()
	s.through(t, sds(t, mcdata.Info{Emergency: mcdata.On}, "mayday"), u.asserted())
	s.through(t, sds(t, mcdata.Info{Emergency: mcdata.On, CallingUserID: bob, RequestURI: u.id}, "mayday"), fromController)
	body := sds(t, mcdata.Info{}, "hello")
	s.send(t, "MESSAGE", body, u.asserted()).want(t, 500, "unavailable")
	s.control(t, u, allPrivate).want(t, 500, "unavailable")
	if got, want := s.SIP.Stats(), (sipctl.Stats{Unstored: 2, Forwarded: 2, Refused: 2}); got != want {
		t.Errorf("counters = %+v, want %+v", got, want)
	}

	link.Up()
	storetest.Eventually(t, "the store is back", func() bool { return strings.Contains(s.send(t, "MESSAGE", body, u.asserted()).start, "202") })
	s.objects(t, u, 1)
}
