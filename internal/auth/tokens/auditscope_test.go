package tokens

import (
	"slices"
	"testing"

	"mcstore.example/mcstore/internal/testkit/testca"
)

const (
	engine = "sip:engine@fire.example"
	ladder = "sip:ladder@fire.example"
)

func auditorOf(t *testing.T, config Config, claims string) Identity {
	t.Helper()
	key := newKey("k")
	return must(trusting(t, key, config).Verify(t.Context(), sign(key, lasting(`"scope":"mcstore:auditor",`+claims))))
}

func wantBoxes(t *testing.T, what string, got Identity, want ...string) {
	t.Helper()
	if !got.Has(Auditor) || !slices.Equal(got.AuditBoxes, want) {
		t.Errorf("%s: got the roles %v and the boxes %q; want an auditor of %q", what, got.Roles, got.AuditBoxes, want)
	}
}

func TestAnAuditorIsLimitedUnderAnyOfTheirNames(t *testing.T) {
	const ann = `"mcdata_id":"sip:ann@Audit.example","sub":"7f3a-B","client_id":"reader","azp":"portal","email":"a.lee@mail.example","preferred_username":"al\u00e9e"`
	for _, name := range []string{
		"sip:ann@Audit.example", "sip:ann@audit.example", "SIP:%61nn@AUDIT.EXAMPLE", "<sip:ann@audit.example>", "sip:Ann@audit.example",
		"sips:ann@audit.example", "ann@audit.example", "sip:ann@audit.example.", "sip:ann@audit.example;transport=tls",
		"7f3a-B", "7F3A-b", " 7f3a-B ", `"7f3a-B"`, "reader", "client:reader", "portal", "A.Lee@mail.example", "ale\u0301e",
	} {
		wantBoxes(t, name, auditorOf(t, Config{AuditBoxes: map[string][]string{name: {engine}}}, ann), engine)
	}
	for what, tc := range map[string]struct {
		listed map[string][]string
		want   []string
	}{
		"someone else":              {map[string][]string{"sip:bo@audit.example": {engine}}, nil},
		"two names add up":          {map[string][]string{"sip:ann@AUDIT.example": {engine}, "7f3a-B": {ladder}}, []string{engine, ladder}},
		"an exact name comes first": {map[string][]string{"7f3a-B": {engine}, "7f3a-b": {ladder}}, []string{engine}},
		"the client narrows":        {map[string][]string{"7f3a-B": {engine, ladder}, "reader": {ladder}}, []string{ladder}},
	} {
		wantBoxes(t, what, auditorOf(t, Config{AuditBoxes: tc.listed}, ann), tc.want...)
	}
}

func TestAnAuditorsCertificateIsLimitedUnderAnyOfItsNames(t *testing.T) {
	cert := testca.New(t).Issue(t, "desk.audit.example").TLS.Leaf
	for _, name := range []string{"DESK.audit.example", "certificate:desk.audit.example", cert.Subject.String()} {
		config := Config{Auditor: Rule{CertificateNames: []string{"Desk.audit.example"}}, AuditBoxes: map[string][]string{name: {engine}}}
		got, _ := trusting(t, newKey("k"), config).FromCertificate(cert)
		wantBoxes(t, name, got, engine)
	}
}

func TestTheClaimOfBoxesIsNotMissed(t *testing.T) {
	wantBoxes(t, "in capitals", auditorOf(t, Config{}, `"sub":"s","MCSTORE_BOXES":"`+engine+`"`), engine)
	wantBoxes(t, "inside a claim named by a URL",
		auditorOf(t, Config{AuditBoxesClaim: "https://idms.example/mc.boxes"}, `"sub":"s","https://idms.example/mc":{"boxes":["`+engine+`"]}`), engine)
	wantBoxes(t, "spelt otherwise than in the settings",
		auditorOf(t, Config{AuditBoxes: map[string][]string{"s": {engine}}}, `"sub":"s","mcstore_boxes":"SIP:engine@FIRE.example"`), engine)
	if got := auditorOf(t, Config{}, `"sub":"s","_claim_names":{"mcstore_boxes":"elsewhere"}`); got.Has(Auditor) {
		t.Errorf("with the boxes left out of the token: got an auditor of %q; want none", got.AuditBoxes)
	}
}

func TestARoleByMCDataIDTakesAnySpelling(t *testing.T) {
	wantBoxes(t, "role", auditorOf(t, Config{Auditor: Rule{Claims: []string{"mcdata_id=sip:ann@AUDIT.example"}}}, `"mcdata_id":"sip:ann@audit.example"`))
}

func TestARequiredScopeRefusesTheUnlisted(t *testing.T) {
	config := Config{RequireAuditScope: true, AuditBoxes: map[string][]string{"ann": {engine}, "chief": {AllBoxes}}}
	wantBoxes(t, "listed", auditorOf(t, config, `"sub":"ann"`), engine)
	wantBoxes(t, "listed with all", auditorOf(t, config, `"sub":"chief"`))
	wantBoxes(t, "limited by the token", auditorOf(t, config, `"sub":"bo","mcstore_boxes":"`+ladder+`"`), ladder)
	for _, claims := range []string{`"sub":"anne"`, `"sub":"Chief"`, `"sub":"bo","preferred_username":"chief"`} {
		if got := auditorOf(t, config, claims); got.Has(Auditor) {
			t.Errorf("%s: got an auditor of %q; want none", claims, got.AuditBoxes)
		}
	}
}
