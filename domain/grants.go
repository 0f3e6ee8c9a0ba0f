package domain

import (
	"slices"
	"strings"
	"time"
)

// Access is what a user may do in a box.
type Access string

// The levels of access. The zero value is none.
const (
	ReadAccess  Access = "read"
	WriteAccess Access = "write" // includes reading
)

// ParseAccess reads "read" or "write".
func ParseAccess(text string) (Access, error) {
	access := Access(strings.ToLower(strings.TrimSpace(text)))
	if access != ReadAccess && access != WriteAccess {
		return "", unknownChoice("access", text, string(ReadAccess), string(WriteAccess))
	}
	return access, nil
}

// AccessGranted lets a user other than the owner, such as a dispatcher, into the box (TS 23.282 §5.10).
type AccessGranted struct {
	noEffect
	User    MCDataID  `json:"user"`
	Access  Access    `json:"access"`
	Expires time.Time `json:"expires,omitzero"` // zero for never
	Reason  string    `json:"reason,omitempty"`
}

// AccessRevoked ends a grant.
type AccessRevoked struct {
	noEffect
	User   MCDataID `json:"user"`
	Reason string   `json:"reason,omitempty"`
}

// Type implements Event.
func (AccessGranted) Type() string { return "AccessGranted" }

// Type implements Event.
func (AccessRevoked) Type() string { return "AccessRevoked" }

// Subject implements Setting.
func (e AccessGranted) Subject() string { return grantSubject(e.User) }

// Subject implements Setting.
func (e AccessRevoked) Subject() string { return grantSubject(e.User) }

func grantSubject(user MCDataID) string { return "grant " + user.String() }

const maxReasonBytes = 2 << 10

// Grant decides a grant, which replaces any that the user had.
func (b *Box) Grant(now time.Time, grant AccessGranted) ([]Event, error) {
	switch {
	case grant.User == b.id:
		return nil, ErrInvalid.About("mcdataId").Because("the owner needs no grant")
	case !grant.Expires.IsZero() && !grant.Expires.After(now):
		return nil, ErrInvalid.About("expires").Because("in the past")
	}
	if err := CheckText("reason", grant.Reason, maxReasonBytes); err != nil {
		return nil, err
	}
	grant.Expires = grant.Expires.UTC()
	return b.set(grant)
}

// Revoke decides the end of a grant. Revoking none is no event.
func (b *Box) Revoke(user MCDataID, reason string) ([]Event, error) {
	if err := CheckText("reason", reason, maxReasonBytes); err != nil {
		return nil, err
	}
	if _, granted := b.policy[grantSubject(user)].(AccessGranted); !granted && b.Exists() {
		return nil, nil
	}
	return b.set(AccessRevoked{User: user, Reason: reason})
}

// Allows reports whether a grant gives a user other than the owner the access at that time.
func (p Policy) Allows(user MCDataID, access Access, now time.Time) bool {
	grant, ok := p[grantSubject(user)].(AccessGranted)
	return ok && (grant.Access == WriteAccess || grant.Access == access) &&
		(grant.Expires.IsZero() || now.Before(grant.Expires))
}

// Grants lists the grants that have not been revoked, expired ones included, by user.
func (p Policy) Grants() []AccessGranted {
	var grants []AccessGranted
	for _, setting := range p {
		if grant, ok := setting.(AccessGranted); ok {
			grants = append(grants, grant)
		}
	}
	slices.SortFunc(grants, func(a, b AccessGranted) int { return strings.Compare(a.User.uri, b.User.uri) })
	return grants
}
