package tokens

// The scopes that give a role unless a [Rule] says otherwise. No rule replaces UserScope.
const (
	UserScope          = "3gpp:mc:data_service"
	ServerScope        = "mcstore:server"
	ContentServerScope = "mcstore:content-server"
	AuditorScope       = "mcstore:auditor"
	AdminScope         = "mcstore:admin"
)

// DefaultAuditBoxesClaim is the claim that lists the boxes an auditor is limited to.
const DefaultAuditBoxesClaim = "mcstore_boxes"

// AllBoxes, among an auditor's [Config.AuditBoxes], stands for every box.
const AllBoxes = "*"

// Config says whose tokens are trusted and what they mean. It needs at least
// one of Issuer, JWKSURL, KeyFiles and Dev.
type Config struct {
	// Issuer, if set, must equal each token's iss. Without JWKSURL and KeyFiles
	// it is also the URL at which OpenID Connect discovery finds the keys.
	Issuer string
	// Audience, if set, must be among each token's aud.
	Audience string
	// AudienceOptional also accepts a token with no aud at all, which TS 33.180 annex B allows.
	// Its scopes and its client give roles, and its other claims give none.
	AudienceOptional bool
	// PublicURL and ConsoleClientID help to tell the store's tokens from others while Audience is empty.
	PublicURL, ConsoleClientID string
	// ProxyChecksBinding accepts tokens that are bound to a key or a certificate as bearer tokens.
	ProxyChecksBinding bool
	// JWKSURL serves the issuer's keys.
	JWKSURL string
	// KeyFiles hold public keys or certificates as PEM, or a JWKS. They are read once.
	KeyFiles []string
	// Dev also trusts a development issuer. Its tokens give the role that they
	// were issued for, whatever Issuer, Audience and the rules say.
	Dev *DevIssuer

	// A caller who matches ContentServer is a Server too.
	Server, ContentServer, Auditor, Admin Rule

	// AuditBoxesClaim replaces DefaultAuditBoxesClaim.
	AuditBoxesClaim string
	// AuditBoxes limits auditors, by any of their names or by their client, to some boxes.
	// Where several limits apply, the token's included, only the boxes in all of them remain.
	AuditBoxes map[string][]string
	// RequireAuditScope gives no box to an auditor whom neither AuditBoxes nor their token gives any.
	RequireAuditScope bool
}

// Rule gives a role to callers who match any of its entries. An empty rule
// matches the role's default scope; any other matches only what it lists.
type Rule struct {
	Scopes    []string
	ClientIDs []string
	// Claims are written NAME=VALUE, and match a claim that is or lists the
	// value. Dots reach into objects, as in realm_access.roles=auditor.
	Claims []string
	// CertificateNames match a client certificate's DNS names (in any letter
	// case), URIs, common name or whole subject.
	CertificateNames []string
}
