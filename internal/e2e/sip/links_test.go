package sip_test

import (
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/network/egress"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestALinkInTransitIsFollowedForItsSenderOrNotAtAll(t *testing.T) {
	t.Parallel()
	for _, refuse := range []bool{false, true} {
		asked := make(chan string, 10)
		content := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) {
			asked <- r.Method + " " + r.Header.Get("X-3GPP-Asserted-Identity")
		}))
		t.Cleanup(content.Close)
		origins, err := egress.ParseOrigins([]string{content.URL})
		if err != nil {
			t.Fatal(err)
		}
		s := startSite(t, func(c *app.Config) {
			c.ContentServers.Egress.Origins, c.ContentServers.RefuseUserLinks = origins, refuse
		})
		u, m := s.storing(t), signalling(mcdata.FDSignalling)
		m.Payloads = []mcdata.Payload{{Type: mcdata.PayloadFileURL, Data: []byte(content.URL)}}
		s.through(t, multipart(info(mcdata.Info{RequestType: mcdata.RequestOneToOneFD, DepositFile: mcdata.On}), recipients(bob), binary(t, m)), u.asserted())

		want := `HEAD "` + u.id + `"; GET "` + u.id + `"`
		if refuse {
			want = ""
			object := s.objects(t, u, 1)[0]
			s.As(tokens.User, u.id).Do("POST", storetest.Box(u.id)+"/objects/"+object.ID.String()+"/retrieve", "").Want(403)
		}
		var got []string
		for len(asked) > 0 {
			got = append(got, <-asked)
		}
		if strings.Join(got, "; ") != want {
			t.Errorf("refusing %t: the content server saw %q, want %q", refuse, got, want)
		}
	}
}
