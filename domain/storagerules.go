package domain

import (
	"errors"
	"slices"
)

// The reasons why a communication is not to be stored.
var (
	ErrStorageNotAllowed = &Error{Kind: Forbidden, Code: "storage-not-allowed", Reason: "the user's profile does not allow this to be stored"}
	ErrStorageNotChosen  = &Error{Kind: Forbidden, Code: "storage-not-chosen", Reason: "the user has not chosen to have this stored"}
)

// StorageRules say which of a user's communications are stored: those that both
// the profile allows and the user has chosen (TS 23.282 §5.10).
type StorageRules struct {
	Owner      MCDataID
	Profile    Profile
	OwnProfile bool // Profile is not the default one
	Private    Choice
	Groups     Choice
}

// StorageRules gathers the rules of a box. The fallback is the profile of a user who has none.
func (p Policy) StorageRules(owner MCDataID, fallback Profile) StorageRules {
	rules := StorageRules{Owner: owner, Profile: fallback, Private: p.choice(PrivateScope), Groups: p.choice(GroupScope)}
	if set, ok := p[ProfileSet{}.Subject()].(ProfileSet); ok {
		rules.Profile, rules.OwnProfile = set.Profile, true
	}
	return rules
}

func (p Policy) choice(scope StorageScope) Choice {
	chosen, _ := p[StorageChosen{Scope: scope}.Subject()].(StorageChosen)
	return chosen.Choice
}

// CheckPrivate returns nil if a communication with another user is to be stored,
// and otherwise ErrStorageNotAllowed or ErrStorageNotChosen.
func (r StorageRules) CheckPrivate(peer MCDataID) error {
	return r.check(r.Profile.StorePrivate, r.Private, peer)
}

// CheckGroup is CheckPrivate for a communication in a group.
func (r StorageRules) CheckGroup(group MCDataID) error {
	return r.check(r.Profile.mayStoreGroup(group), r.Groups, group)
}

func (r StorageRules) check(allowed bool, choice Choice, with MCDataID) error {
	switch {
	case !allowed || !r.Profile.mayStore():
		return ErrStorageNotAllowed.About(with.String())
	case !choice.covers(with):
		return ErrStorageNotChosen.About(with.String())
	}
	return nil
}

// Check is CheckGroup or CheckPrivate for the communication that the attributes Group-ID, From and To
// describe. One with several other users is stored if it is for any of them, and one that names
// nobody follows the choice for all private communications.
func (r StorageRules) Check(attributes Attributes) error {
	if group := attributes.First("Group-ID"); group != "" {
		id, _ := ParseMCDataID(group) // no profile lists the zero ID
		return r.CheckGroup(id)
	}
	to := parsedIDs(attributes.Values("To"))
	if i := slices.IndexFunc(to, r.Profile.mayStoreGroup); i >= 0 {
		return r.CheckGroup(to[i])
	}
	peers := parsedIDs(attributes.Values("From"))
	if len(peers) == 0 || peers[0] == r.Owner {
		peers = to
	}
	if len(peers) == 0 {
		return r.CheckPrivate(MCDataID{})
	}
	var err error
	for _, peer := range peers {
		if err = r.CheckPrivate(peer); !errors.Is(err, ErrStorageNotChosen) {
			break
		}
	}
	return err
}

func parsedIDs(texts []string) (ids []MCDataID) {
	for _, text := range texts {
		if id, err := ParseMCDataID(text); err == nil {
			ids = append(ids, id)
		}
	}
	return ids
}
