package mcdata

import (
	"encoding/xml"
	"strings"
	"testing"

	"golang.org/x/text/encoding/unicode"
)

func infoWith(params string) string {
	return `<mcdatainfo xmlns="` + infoNamespace + `"><mcdata-Params>` + params + `</mcdata-Params></mcdatainfo>`
}

func inUTF16(t testing.TB, text string) string {
	t.Helper()
	encoded, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(text)
	if err != nil {
		t.Fatal(err)
	}
	return encoded
}

const encryptedCaller = `<mcdata-calling-user-id type="Encrypted"><EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#">AAAA</EncryptedData></mcdata-calling-user-id>`

func TestInfoInItsStrictForm(t *testing.T) {
	info := Info{RequestType: RequestStorageControl, RequestURI: "sip:a&b@example.org", Alert: On, StoreAllGroups: Off, StoreSpecificPrivate: On}
	want := xml.Header + infoWith(`<request-type>store-comms-in-msgstore-ctrl-req</request-type>`+
		`<mcdata-request-uri type="Normal"><mcdataURI>sip:a&amp;b@example.org</mcdataURI></mcdata-request-uri>`+
		`<alert-ind type="Normal"><mcdataBoolean>true</mcdataBoolean></alert-ind><anyExt>`+
		`<store-all-group-comms-in-msgstore>false</store-all-group-comms-in-msgstore>`+
		`<store-specific-private-comms-in-msgstore>enable</store-specific-private-comms-in-msgstore></anyExt>`)
	equal(t, "encoded", string(info.Encode()), want)
}

var fullInfo = Info{
	AccessToken: "secret-token", RequestType: RequestGroupSDS, RequestURI: "sip:member@example.org", CallingUserID: "sip:caller@example.org",
	CalledPartyID: "sip:called@example.org", CallingGroupID: "sip:group@example.org", Alert: On, OriginatedBy: "sip:origin@example.org",
	ClientID: "urn:uuid:1", ControllerPSI: "sip:psi@example.org", Emergency: On, ImminentPeril: On, FunctionalAlias: "sip:driver@example.org",
	CalledFunctionalAlias: "sip:signaller@example.org", MultipleDevices: Off, StoreAllPrivate: On, StoreAllGroups: Off,
	StoreSpecificPrivate: Off, StoreSpecificGroups: On, DepositFile: On, ObjectID: "<7>",
}

func TestDecodeInfo(t *testing.T) {
	street := infoWith(`<mcdata-client-id>Straße</mcdata-client-id>`)
	latin := strings.Replace(street, "ß", "\xdf", 1)
	for _, tc := range []struct {
		name, doc, label string
		want             Info
		err              error
	}{
		{"every field", string(fullInfo.Encode()), "", fullInfo, nil},
		{"prefixes, another order, no anyExt, digits",
			`<m:mcdatainfo xmlns:m="` + infoNamespace + `"><m:mcdata-Params><m:store-all-group-comms-in-msgstore> 1 </m:store-all-group-comms-in-msgstore>
			<m:alert-ind>0</m:alert-ind></m:mcdata-Params></m:mcdatainfo>`, "", Info{StoreAllGroups: On, Alert: Off}, nil},
		{"no namespace, another case, a needless wrapper",
			`<MCDataInfo><mcdata-params><anyExt><Emergency-Ind><mcdataBoolean>TRUE</mcdataBoolean></Emergency-Ind></anyExt></mcdata-params></MCDataInfo>`,
			"", Info{Emergency: On}, nil},
		{"a foreign namesake", infoWith(`<request-type xmlns="urn:other">x</request-type>`), "", Info{}, nil},
		{"UTF-16", inUTF16(t, street), "", Info{ClientID: "Straße"}, nil},
		{"declared Latin-1", `<?xml version="1.0" encoding="ISO-8859-1"?>` + latin, "", Info{ClientID: "Straße"}, nil},
		{"labelled Latin-1", latin, "latin1", Info{ClientID: "Straße"}, nil},
		{"an encrypted element", infoWith(`<request-type>group-fd</request-type>` + encryptedCaller), "", Info{RequestType: RequestGroupFD}, ErrEncrypted},
		{"encrypted whole", `<EncryptedData xmlns="http://www.w3.org/2001/04/xmlenc#"/>`, "", Info{}, ErrEncrypted},
		{"a bad switch", infoWith(`<alert-ind>maybe</alert-ind><originated-by>sip:a</originated-by>`), "", Info{OriginatedBy: "sip:a"}, ErrMalformed},
		{"another root", `<mcpttinfo/>`, "", Info{}, ErrMalformed},
		{"cut short", street[:len(street)-3], "", Info{}, ErrMalformed},
		{"empty", "", "", Info{}, ErrMalformed},
		{"too deep", infoWith(strings.Repeat("<a>", maxXMLDepth) + strings.Repeat("</a>", maxXMLDepth)), "", Info{}, ErrMalformed},
		{"too long", infoWith(strings.Repeat(" ", MaxXMLBytes)), "", Info{}, ErrMalformed},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, err := DecodeInfo([]byte(tc.doc), tc.label)
			wantError(t, err, tc.err)
			equal(t, "info", got, tc.want)
		})
	}
}

func TestWithObjectID(t *testing.T) {
	const (
		added = `<anyExt><msgstore-object-id>a&amp;b</msgstore-object-id></anyExt>`
		stale = `<msgstore-object-id>old</msgstore-object-id>`
	)
	for _, tc := range []struct{ name, doc, id, want string }{
		{"the rest stays", infoWith("<!-- c -->\r\n<new a='1'/>" + encryptedCaller), "a&b", infoWith("<!-- c -->\r\n<new a='1'/>" + encryptedCaller + added)},
		{"earlier ones go", infoWith(stale + `<anyExt>` + stale + `</anyExt>`), "a&b", infoWith(added)},
		{"only removed", infoWith(`<anyExt>` + stale + `</anyExt>`), "", infoWith(`<anyExt></anyExt>`)},
		{"empty anyExt", infoWith(`<anyExt/>`), "a&b", infoWith(added)},
		{"prefixed and bare", `<m:mcdatainfo xmlns:m="urn:m"/>`, "7",
			`<m:mcdatainfo xmlns:m="urn:m"><m:mcdata-Params><m:anyExt><m:msgstore-object-id>7</m:msgstore-object-id></m:anyExt></m:mcdata-Params></m:mcdatainfo>`},
		{"UTF-16", inUTF16(t, `<?xml version="1.0" encoding="UTF-16"?>`+infoWith("")), "a&b", `<?xml version="1.0" encoding="UTF-8"?>` + infoWith(added)},
		{"ASCII declared as Latin-1", `<?xml version="1.0" encoding="ISO-8859-1"?>` + infoWith(""), "a&b", `<?xml version="1.0" encoding="UTF-8"?>` + infoWith(added)},
	} {
		t.Run(tc.name, func(t *testing.T) {
			got, err := WithObjectID([]byte(tc.doc), "", tc.id)
			wantError(t, err, nil)
			equal(t, "document", string(got), tc.want)
		})
	}
	_, err := WithObjectID([]byte("<mcdatainfo>"), "", "7")
	wantError(t, err, ErrMalformed)
}

func TestCommandList(t *testing.T) {
	list := CommandList{Enable: Targets{Groups: []string{"sip:g"}, Private: []string{"sip:a", "sip:b"}}, Disable: Targets{Groups: []string{"sip:h"}}}
	strict := xml.Header + `<msgstore-ctrl-command-list xmlns="urn:3gpp:ns:msgstoreControlRequest:1.0"><enable><group>sip:g</group>` +
		`<private>sip:a</private><private>sip:b</private></enable><disable><group>sip:h</group></disable></msgstore-ctrl-command-list>`
	equal(t, "encoded", string(list.Encode()), strict)
	loose := `<msgstore-ctrl-command-list><disable><group> sip:h </group><private/></disable><enable><private><mcdataURI>sip:a</mcdataURI></private>
		<group>sip:g</group></enable><enable><private>sip:b</private></enable></msgstore-ctrl-command-list>`
	for _, doc := range []string{strict, loose, inUTF16(t, strict)} {
		got, err := DecodeCommandList([]byte(doc), "")
		wantError(t, err, nil)
		equal(t, doc, got, list)
	}
	_, err := DecodeCommandList([]byte(`<msgstore-ctrl-command-list><enable><group type="Encrypted"/></enable></msgstore-ctrl-command-list>`), "")
	wantError(t, err, ErrEncrypted)
}

func TestResourceLists(t *testing.T) {
	uris := []string{"sip:a?x=1&y=2", "sip:b"}
	strict := xml.Header + `<resource-lists xmlns="urn:ietf:params:xml:ns:resource-lists"><list><entry uri="sip:a?x=1&amp;y=2"/><entry uri="sip:b"/></list></resource-lists>`
	equal(t, "encoded", string(EncodeResourceLists(uris)), strict)
	nested := `<resource-lists><list><list><entry uri="sip:a?x=1&amp;y=2"><display-name>A</display-name></entry></list><entry/></list><list><entry uri=" sip:b"/></list></resource-lists>`
	for _, doc := range []string{strict, nested} {
		got, err := DecodeResourceLists([]byte(doc), "")
		wantError(t, err, nil)
		equal(t, doc, got, uris)
	}
	_, err := DecodeResourceLists(EncodeResourceLists([]string{"sip:AAAA;iv=BBBB;key-id=CC;alg=128-aes-gcm@example.org"}), "")
	wantError(t, err, ErrEncrypted)
}

func FuzzXML(f *testing.F) {
	f.Add(fullInfo.Encode())
	f.Add([]byte(inUTF16(f, infoWith(encryptedCaller))))
	f.Add([]byte(`<m:mcdatainfo xmlns:m="urn:m"><m:mcdata-Params/></m:mcdatainfo>`))
	f.Add(CommandList{Enable: Targets{Groups: []string{"sip:g"}}}.Encode())
	f.Add(EncodeResourceLists([]string{"sip:a"}))
	f.Add([]byte(locationReport))
	f.Fuzz(func(t *testing.T, data []byte) {
		var c Communication
		for _, mediaType := range []string{MediaInfo, MediaResourceLists, MediaLocation} {
			_ = c.Add(mediaType, data)
		}
		checkStorable(t, &c)
		if list, err := DecodeCommandList(data, ""); err == nil {
			again, err := DecodeCommandList(list.Encode(), "")
			wantError(t, err, nil)
			equal(t, "command list after a round trip", again, list)
		}
		if info, err := DecodeInfo(data, ""); err == nil {
			again, err := DecodeInfo(info.Encode(), "")
			wantError(t, err, nil)
			equal(t, "info after a round trip", again, info)

			edited, err := WithObjectID(data, "", "é7")
			wantError(t, err, nil)
			again, _ = DecodeInfo(edited, "")
			equal(t, "object ID", again.ObjectID, "é7")
		}
	})
}
