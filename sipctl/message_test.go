package sipctl

import (
	"bytes"
	"log/slog"
	"slices"
	"strings"
	"testing"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/internal/codec/mcdata"
)

func TestIdentitiesIn(t *testing.T) {
	for value, want := range map[string][]string{
		`<sip:ann@X.example>`:                           {"sip:ann@x.example"},
		`sip:ann@x;tag=1`:                               {"sip:ann@x"},
		`"sip:eve@x, \"<sip:eve@x>" <sip:ann@x;lr>;a=b`: {"sip:ann@x"},
		`Ann <sip:+1;a=b@x;user=phone>, tel:+1-555`:     {"sip:+1;a=b@x", "tel:+1555"},
		`<tel:7;phone-context=x>`:                       {"tel:7;phone-context=x"},
		`<>, anonymous`:                                 nil,
	} {
		if got := identitiesIn(value); !slices.Equal(got, want) {
			t.Errorf("identitiesIn(%s) = %q; want %q", value, got, want)
		}
	}
}

// sipgo logs the whole of a message that it cannot parse.
func TestLibraryLogsNoMessage(t *testing.T) {
	var log bytes.Buffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, nil)))
	sip.DefaultLogger().With("caller", "a-secret").Error("failed to parse", "data", "a-secret")
	if got := log.String(); strings.Contains(got, "a-secret") || !strings.Contains(got, "failed to parse") {
		t.Errorf("logged %q; want the problem without the data", got)
	}
}

func FuzzRequest(f *testing.F) {
	info := string(mcdata.Info{AccessToken: "t", RequestType: mcdata.RequestStorageControl}.Encode())
	f.Add("<sip:a@x>", mcdata.MediaInfo+";charset=latin1", []byte(info))
	f.Add(`"\`, "message/sip", []byte("REGISTER sip:x SIP/2.0\r\nContact: <sip:d>\r\nc: "+mcdata.MediaInfo+"\r\n\r\n"+info))
	f.Add("tel:+1", "multipart/mixed;boundary=b", []byte("--b\r\nContent-Type: "+mcdata.MediaInfo+"\r\nContent-Length: 1\r\n\r\n"+info+
		"\r\n--b\r\nContent-Type: "+mcdata.MediaSignalling+"\r\n\r\n\x41\r\n--b--"))
	f.Fuzz(func(t *testing.T, identity, contentType string, data []byte) {
		r := request{sip.NewRequest(sip.MESSAGE, sip.Uri{})}
		r.AppendHeader(new(sip.ContentTypeHeader(contentType)))
		r.SetBody(data)
		if shown := strings.Join(identitiesIn(identity), "") + quoted(identity); strings.ContainsAny(shown, "\r\n") {
			t.Errorf("%q would break a header", shown)
		}
		if a, err := readAuthorisation(r); err == nil {
			a.contact()
		}
		m, err := readMessage(r)
		if err != nil || !m.storable || m.encrypted {
			return
		}
		clean, err := m.body.withInfo(mcdata.WithoutAccessToken)
		if err != nil {
			t.Fatalf("cannot edit what was read: %v", err)
		}
		clean.writeTo(r.Request)
		if again, err := readMessage(r); err == nil && again.Info.AccessToken != "" {
			t.Errorf("the token is still in %q", r.Body())
		}
	})
}

func TestPartsAtAllLevelsHaveALimit(t *testing.T) {
	inner := "--a\r\nContent-Type: multipart/mixed;boundary=b\r\n\r\n" + strings.Repeat("--b\r\n\r\nx\r\n", maxParts) + "--b--\r\n"
	outer, err := parseBody("multipart/mixed;boundary=a", []byte(strings.Repeat(inner, 10)+"--a--"))
	if err != nil {
		t.Fatal(err)
	}
	if err := new(contents).add(outer, 0); err == nil || !strings.Contains(err.Error(), "1000 parts") {
		t.Errorf("got %v, want a refusal that names the limit", err)
	}
}
