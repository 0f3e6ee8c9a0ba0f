// Package tokens establishes who a caller is and which roles they have, from a
// bearer token (TS 33.180 annex B) or a client certificate. It also issues
// tokens for development.
package tokens

import (
	"fmt"
	"slices"
	"strings"
	"time"
)

// Role is a kind of caller.
type Role string

// The roles. A caller may have several, or none.
const (
	User    Role = "user"
	Server  Role = "server"
	Auditor Role = "auditor"
	Admin   Role = "admin"
)

// ParseRole reads the name of a role in any letter case.
func ParseRole(name string) (Role, error) {
	role := Role(strings.ToLower(strings.TrimSpace(name)))
	if !slices.Contains([]Role{User, Server, Auditor, Admin}, role) {
		return "", fmt.Errorf("%q is not a role: use user, server, auditor or admin", name)
	}
	return role, nil
}

// Identity is an authenticated caller. Its slices are shared: do not change them.
type Identity struct {
	// Name is recorded as the actor, and is never empty. It is the MCData ID,
	// else the subject, else the client id; for a certificate, its configured name.
	Name string
	// MCDataID is spelt as in the token. A User always has one.
	MCDataID string
	// ClientID names the OAuth client, not the MCData client. It may be empty.
	ClientID string
	Roles    []Role
	// ContentServer marks a Server that may read the payloads of stored files.
	ContentServer bool
	// AuditBoxes are the only boxes that an Auditor may read; empty means all.
	// A caller whose limits leave no box is not an Auditor.
	AuditBoxes []string
	// Expires is when the token or certificate ends.
	Expires time.Time

	thumbprint string // of the certificate that the token is bound to, if any
}

// Has reports whether the caller has the role.
func (id Identity) Has(role Role) bool { return slices.Contains(id.Roles, role) }
