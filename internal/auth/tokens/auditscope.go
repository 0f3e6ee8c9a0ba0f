package tokens

import (
	"crypto/x509"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"

	"mcstore.example/mcstore/domain"
)

// maxReportedAuditors bounds the memory of which unlisted auditors the log has named.
const maxReportedAuditors = 1000

// callerNames are all that an operator may have written for a caller.
type callerNames struct {
	own     []string // the issuer or the authority vouches that they are this caller's alone
	other   []string // the caller may have chosen them, so they can only take boxes away
	clients []string
}

func (c claims) names() callerNames {
	n := callerNames{own: []string{c.text("mcdata_id"), c.registered.Subject}, clients: []string{c.text("client_id"), c.text("azp")}}
	if n.own[0] == "" && n.own[1] == "" {
		n.own = n.clients
	}
	for _, claim := range []string{"mcdata_id", "mcptt_id", "mcvideo_id", "preferred_username", "username", "upn", "email", "oid", "name"} {
		n.other = append(n.other, c.values(claim)...)
	}
	return n
}

func certificateNames(cert *x509.Certificate, configured string) callerNames {
	own := slices.Concat([]string{configured, cert.Subject.CommonName, cert.Subject.String()}, cert.DNSNames, cert.EmailAddresses)
	for _, uri := range cert.URIs {
		own = append(own, uri.String())
	}
	return callerNames{own: own}
}

// auditScopes are the operator's limits on auditors. A limit that missed its auditor would leave
// them every box, so a name that is only similar to a listed one gets that limit too.
type auditScopes struct {
	exact, similar map[string][]string // boxes, by canonical and by simplified name
	required       bool

	mu       sync.Mutex
	reported map[string]bool
}

func newAuditScopes(config Config) *auditScopes {
	s := &auditScopes{exact: map[string][]string{}, similar: map[string][]string{}, required: config.RequireAuditScope, reported: map[string]bool{}}
	for name, boxes := range config.AuditBoxes {
		s.exact[canonical(name)] = append(s.exact[canonical(name)], boxes...)
		if !slices.Contains(boxes, AllBoxes) {
			s.similar[simplified(name)] = append(s.similar[simplified(name)], boxes...)
		}
	}
	return s
}

func (s *auditScopes) check() error {
	if _, nameless := s.similar[""]; nameless {
		return errors.New("a limit on an auditor's boxes names no auditor")
	}
	return nil
}

// of combines the limits on a caller, and reports whether any box is left. No boxes means all.
// claimed is nil if the caller's credential sets no limit.
func (s *auditScopes) of(name string, names callerNames, claimed []string) (boxes []string, some bool) {
	personal, listed := boxesOf(s.exact, canonical, names.own)
	if s.required && !listed && claimed == nil {
		s.report(name, "an auditor gets no box, as no --audit-box names them")
		return nil, false
	}
	if !listed {
		personal, listed = boxesOf(s.similar, simplified, slices.Concat(names.own, names.other))
	}
	byClient, clientListed := boxesOf(s.exact, canonical, names.clients)
	if !clientListed {
		byClient, clientListed = boxesOf(s.similar, simplified, names.clients)
	}
	var limits [][]string
	if listed && !slices.Contains(personal, AllBoxes) {
		limits = append(limits, personal)
	}
	if clientListed && !slices.Contains(byClient, AllBoxes) {
		limits = append(limits, byClient)
	}
	if claimed != nil {
		limits = append(limits, claimed)
	}
	if len(limits) == 0 {
		if !listed && !clientListed && len(s.exact) > 0 {
			s.report(name, "an auditor reads every box, as no --audit-box names them; --require-audit-scope would refuse them")
		}
		return nil, true
	}
	boxes = limits[0]
	for _, limit := range limits[1:] {
		allowed := make(map[string]bool, len(limit))
		for _, box := range limit {
			allowed[canonical(box)] = true
		}
		boxes = slices.DeleteFunc(boxes, func(box string) bool { return !allowed[canonical(box)] })
	}
	return boxes, len(boxes) > 0
}

// boxesOf returns, in a new slice, the boxes that are listed under any of the names.
func boxesOf(listed map[string][]string, key func(string) string, names []string) (boxes []string, found bool) {
	for _, name := range names {
		more, ok := listed[key(name)]
		boxes, found = append(boxes, more...), found || ok
	}
	slices.Sort(boxes)
	return slices.Compact(boxes), found
}

// report logs once for each auditor, which is how a misspelt name comes to light.
func (s *auditScopes) report(name, message string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.reported[name] && len(s.reported) < maxReportedAuditors {
		s.reported[name] = true
		slog.Warn(message, "auditor", name)
	}
}

// canonical gives equal MCData IDs one spelling, and leaves other names as they are.
func canonical(name string) string {
	if id, err := domain.ParseMCDataID(name); err == nil {
		return id.String()
	}
	return strings.TrimSpace(name)
}

// simplified drops what people leave out or add when they write a name: letter case, quotes,
// a scheme or the kind of a role's match, the parameters of a URI and a host's final dot.
func simplified(name string) string {
	name = domain.Fold(canonical(strings.Trim(name, " \t\r\n\"'\ufeff")))
	for _, prefix := range []string{"client:", "certificate:", "sub:", "claim:sub=", "claim:mcdata_id=", "sip:", "sips:", "mailto:"} {
		name = strings.TrimPrefix(name, prefix)
	}
	if user, host, isAddress := strings.Cut(name, "@"); isAddress {
		host, _, _ = strings.Cut(host, ";")
		name = user + "@" + host
	}
	return strings.TrimSuffix(strings.ReplaceAll(name, ", ", ","), ".")
}

// claimedBoxes returns the boxes to which a token limits its auditor, or nil if it has no such claim.
func (c claims) claimedBoxes(claim string) []string {
	raw, limited := lookUp(c.all, claim)
	for name, value := range c.all {
		if !limited && strings.EqualFold(name, claim) {
			raw, limited = value, true
		}
	}
	// OpenID Connect Core §5.6.2: the claim exists, but its value is kept elsewhere.
	if _, elsewhere := lookUp(c.all, "_claim_names."+claim); !limited && !elsewhere {
		return nil
	}
	return append([]string{}, strings.Fields(strings.Join(valuesOf(raw), " "))...)
}
