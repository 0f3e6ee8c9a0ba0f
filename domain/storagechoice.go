package domain

import "slices"

// ErrNoStorageTarget refuses a storage control request that does not say what it is about.
var ErrNoStorageTarget = &Error{Kind: Forbidden, Code: "no-storage-target", Reason: "the request names no users or groups"}

// StorageScope is a kind of communication, for which a user chooses apart from the other.
type StorageScope string

// The scopes.
const (
	PrivateScope StorageScope = "private"
	GroupScope   StorageScope = "group"
)

// Choice is what a user wants stored within one scope. The zero Choice is nothing.
type Choice struct {
	All    bool       `json:"all"`
	Except []MCDataID `json:"except,omitempty"` // users or groups for which the opposite of All holds
}

func (c Choice) covers(id MCDataID) bool { return c.All != slices.Contains(c.Except, id) }

// with returns the choice with storage turned on or off for some users or groups.
func (c Choice) with(ids []MCDataID, store bool) Choice {
	if store != c.All {
		return Choice{c.All, sortedIDs(slices.Concat(c.Except, ids))}
	}
	return Choice{c.All, sortedIDs(without(c.Except, func(id MCDataID) bool { return slices.Contains(ids, id) }))}
}

func without(ids []MCDataID, drop func(MCDataID) bool) []MCDataID {
	return slices.DeleteFunc(slices.Clone(ids), drop)
}

// StorageChosen is a user turning storage on or off. It states their whole choice for a scope.
type StorageChosen struct {
	noEffect
	Scope StorageScope `json:"scope"`
	Choice
}

// Type implements Event.
func (StorageChosen) Type() string { return "StorageChosen" }

// Subject implements Setting.
func (e StorageChosen) Subject() string { return "storage " + string(e.Scope) }

// StorageRequest is a request to control storage (TS 24.282 §21.3.2).
type StorageRequest struct {
	Private, Groups  ScopeRequest
	HasCommandList   bool
	HasResourceLists bool
}

// ScopeRequest is what a StorageRequest says of one scope. A nil switch is an absent element.
type ScopeRequest struct {
	All, Specific   *bool
	Enable, Disable []MCDataID
}

// ChooseStorage decides a request to control storage (TS 24.282 §21.3.3.2, steps 4 and 5).
// ErrStorageNotAllowed stands for warning 234, and ErrNoStorageTarget for 235.
// The fallback is the profile of a user who has none.
func (b *Box) ChooseStorage(request StorageRequest, fallback Profile) ([]Event, error) {
	rules := b.policy.StorageRules(b.id, fallback)
	if err := request.check(rules.Profile); err != nil {
		return nil, err
	}
	// Step 5g reaches only the groups that the user may store.
	request.Groups.Enable = without(request.Groups.Enable, func(g MCDataID) bool { return !rules.Profile.mayStoreGroup(g) })
	private, err := b.choose(PrivateScope, request.Private)
	if err != nil {
		return nil, err
	}
	groups, err := b.choose(GroupScope, request.Groups)
	if err != nil {
		return nil, err
	}
	return append(private, groups...), nil
}

// check is step 4. Where that says "each" group, one that is allowed is enough.
func (r StorageRequest) check(p Profile) error {
	listed := slices.Concat(r.Groups.Enable, r.Groups.Disable)
	switch {
	case !p.mayStore(), // a
		r.Private.All != nil && !p.StorePrivate,        // b
		r.Groups.All != nil && len(p.StoreGroups) == 0: // c
		return ErrStorageNotAllowed
	case !r.HasCommandList && r.Private.All == nil && r.Groups.All == nil: // d
		return ErrNoStorageTarget
	case r.Groups.All == nil && len(listed) > 0 && !slices.ContainsFunc(listed, p.mayStoreGroup): // e
		return ErrStorageNotAllowed
	case (r.Private.Specific != nil || r.Groups.Specific != nil) && !r.HasCommandList && !r.HasResourceLists:
		// f names only resource-lists, though §21.3.2 has clients send the command list.
		return ErrNoStorageTarget
	}
	return nil
}

// choose is step 5 for one scope. A choice for all drops the exceptions made before it.
func (b *Box) choose(scope StorageScope, r ScopeRequest) ([]Event, error) {
	choice := b.policy.choice(scope)
	switch {
	case r.All != nil:
		choice = Choice{All: *r.All}
	case r.Specific != nil && *r.Specific && len(r.Enable) > 0:
		choice = choice.with(r.Enable, true)
	case r.Specific != nil && !*r.Specific && len(r.Disable) > 0:
		choice = choice.with(r.Disable, false)
	default:
		return nil, nil
	}
	if len(choice.Except) > maxListedIDs {
		return nil, ErrTooMany.About(string(scope)).Because("a choice has at most %d exceptions", maxListedIDs)
	}
	return b.set(StorageChosen{Scope: scope, Choice: choice})
}
