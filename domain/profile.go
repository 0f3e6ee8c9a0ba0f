package domain

import (
	"slices"
	"strings"
)

// maxListedIDs bounds a list of users or groups in a setting, which is part of the head of a box.
const maxListedIDs = 2000

// ErrNoProfile means that the default profile applies to a user.
var ErrNoProfile = &Error{Kind: NotFound, Code: "no-profile", Reason: "the user has no profile of their own"}

// Profile is what the store uses of an MCData user profile (TS 24.484 §10.3).
// The zero Profile allows no storage.
type Profile struct {
	Disabled     bool       `json:"disabled,omitempty"`    // its Status is false, which suspends the rights to store
	Store        bool       `json:"store"`                 // allow-store-comms-in-msgstore
	StorePrivate bool       `json:"storePrivate"`          // allow-store-private-comms-in-msgstore
	StoreGroups  []MCDataID `json:"storeGroups,omitempty"` // those with allow-store-group-comm-in-msgstore
	NoTransmit   bool       `json:"noTransmit,omitempty"`  // allow-transmit-data is false
}

func (p Profile) mayStore() bool { return p.Store && !p.Disabled }

func (p Profile) mayStoreGroup(group MCDataID) bool { return slices.Contains(p.StoreGroups, group) }

// ProfileSet gives a user a profile of their own, in place of the default one.
type ProfileSet struct {
	noEffect
	Profile  Profile `json:"profile"`
	Document Hash    `json:"document"` // of the document as it was loaded, the rest of which is not kept
}

// Type implements Event.
func (ProfileSet) Type() string { return "ProfileSet" }

// Subject implements Setting.
func (ProfileSet) Subject() string { return "profile" }

// SetProfile decides a user's profile. It leaves their choices as they are.
func (b *Box) SetProfile(set ProfileSet) ([]Event, error) {
	if set.Profile.StoreGroups = sortedIDs(set.Profile.StoreGroups); len(set.Profile.StoreGroups) > maxListedIDs {
		return nil, ErrTooMany.About("MCDataGroupInfo").Because("a profile may allow storage for %d groups", maxListedIDs)
	}
	return b.set(set)
}

// sortedIDs gives a set of IDs one form, which is nil if it is empty.
func sortedIDs(ids []MCDataID) []MCDataID {
	return slices.Compact(slices.SortedFunc(slices.Values(ids), func(a, b MCDataID) int { return strings.Compare(a.uri, b.uri) }))
}
