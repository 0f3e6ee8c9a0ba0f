package domain

import (
	"errors"
	"fmt"
	"testing"
)

func TestChooseStorage(t *testing.T) {
	type ids = []MCDataID
	var (
		on, off      = new(true), new(false)
		bob, eve     = MCDataID{"sip:bob@x"}, MCDataID{"sip:eve@x"}
		crew, secret = MCDataID{"sip:crew@x"}, MCDataID{"sip:secret@x"}
		full         = Profile{Store: true, StorePrivate: true, StoreGroups: ids{crew}}
		many         ids
	)
	for i := range maxListedIDs + 1 {
		many = append(many, MCDataID{fmt.Sprint("sip:", i)})
	}
	ask := func(p Profile, r StorageRequest) func(*Box) ([]Event, error) {
		return func(b *Box) ([]Event, error) { return b.ChooseStorage(r, p) }
	}
	private := func(r ScopeRequest) StorageRequest {
		return StorageRequest{Private: r, HasCommandList: r.Specific != nil}
	}
	groups := func(r ScopeRequest) StorageRequest {
		return StorageRequest{Groups: r, HasCommandList: r.Specific != nil}
	}
	chosen := func(scope StorageScope, all bool, except ...MCDataID) []Event {
		return []Event{StorageChosen{Scope: scope, Choice: Choice{all, except}}}
	}
	allPrivate := private(ScopeRequest{All: on})
	checkRules(t, []rule{
		{name: "4a no profile", when: ask(Profile{}, allPrivate), err: ErrStorageNotAllowed},
		{name: "4a comes before 4d", when: ask(Profile{}, StorageRequest{}), err: ErrStorageNotAllowed},
		{name: "4a a disabled profile", when: ask(Profile{Disabled: true, Store: true, StorePrivate: true}, allPrivate), err: ErrStorageNotAllowed},
		{name: "4a the user's profile outranks the default", given: []Event{ProfileSet{}}, when: ask(full, allPrivate), err: ErrStorageNotAllowed},
		{name: "4b even to disable", when: ask(Profile{Store: true}, private(ScopeRequest{All: off})), err: ErrStorageNotAllowed},
		{name: "4c", when: ask(Profile{Store: true}, groups(ScopeRequest{All: on})), err: ErrStorageNotAllowed},
		{name: "4d", when: ask(full, StorageRequest{Private: ScopeRequest{Specific: on}, HasResourceLists: true}), err: ErrNoStorageTarget},
		{name: "4e enable", when: ask(full, groups(ScopeRequest{Specific: on, Enable: ids{secret}})), err: ErrStorageNotAllowed},
		{name: "4e disable", when: ask(full, groups(ScopeRequest{Specific: off, Disable: ids{secret}})), err: ErrStorageNotAllowed},
		{name: "4f", when: ask(full, StorageRequest{Private: ScopeRequest{All: on}, Groups: ScopeRequest{Specific: on}}), err: ErrNoStorageTarget},
		{name: "4f with resource lists", when: ask(full, StorageRequest{Private: ScopeRequest{All: on}, Groups: ScopeRequest{Specific: on, Enable: ids{crew}}, HasResourceLists: true}),
			then: append(chosen(PrivateScope, true), chosen(GroupScope, false, crew)...)},
		{name: "5a drops exceptions", given: chosen(PrivateScope, true, bob), when: ask(full, allPrivate), then: chosen(PrivateScope, true)},
		{name: "5a again is no event", given: chosen(PrivateScope, true), when: ask(full, allPrivate)},
		{name: "5b", given: chosen(PrivateScope, true), when: ask(full, private(ScopeRequest{All: off})), then: chosen(PrivateScope, false)},
		{name: "5c", given: chosen(PrivateScope, false, eve), when: ask(full, private(ScopeRequest{Specific: on, Enable: ids{bob, bob}})), then: chosen(PrivateScope, false, bob, eve)},
		{name: "5c ends an exception", given: chosen(PrivateScope, true, bob), when: ask(full, private(ScopeRequest{Specific: on, Enable: ids{bob}})), then: chosen(PrivateScope, true)},
		{name: "5c yields to all", when: ask(full, private(ScopeRequest{All: off, Specific: on, Enable: ids{bob}})), then: chosen(PrivateScope, false)},
		{name: "5c ignores the other list", when: ask(full, private(ScopeRequest{Specific: on, Disable: ids{bob}}))},
		{name: "5c has a limit", when: ask(full, private(ScopeRequest{Specific: on, Enable: many})), err: ErrTooMany},
		{name: "5d", given: chosen(PrivateScope, true), when: ask(full, private(ScopeRequest{Specific: off, Disable: ids{bob}})), then: chosen(PrivateScope, true, bob)},
		{name: "5e", when: ask(full, groups(ScopeRequest{All: on})), then: chosen(GroupScope, true)},
		{name: "5f", given: chosen(GroupScope, false, crew), when: ask(full, groups(ScopeRequest{All: off})), then: chosen(GroupScope, false)},
		{name: "5g reaches only allowed groups", when: ask(full, groups(ScopeRequest{Specific: on, Enable: ids{secret, crew}})), then: chosen(GroupScope, false, crew)},
		{name: "5h", given: chosen(GroupScope, true), when: ask(full, groups(ScopeRequest{Specific: off, Disable: ids{crew}})), then: chosen(GroupScope, true, crew)},
		{name: "a profile lists its groups once", when: func(b *Box) ([]Event, error) {
			return b.SetProfile(ProfileSet{Profile: Profile{StoreGroups: ids{secret, crew, secret}}})
		}, then: []Event{ProfileSet{Profile: Profile{StoreGroups: ids{crew, secret}}}}},
		{name: "a profile has a limit", when: func(b *Box) ([]Event, error) { return b.SetProfile(ProfileSet{Profile: Profile{StoreGroups: many}}) }, err: ErrTooMany},
	})
}

func TestStorageRules(t *testing.T) {
	rules := StorageRules{
		Owner:   owner,
		Profile: Profile{Store: true, StorePrivate: true, StoreGroups: []MCDataID{{"sip:crew@x"}, {"sip:muted@x"}}},
		Private: Choice{All: true, Except: []MCDataID{{"sip:eve@x"}}},
		Groups:  Choice{All: true, Except: []MCDataID{{"sip:muted@x"}}},
	}
	between := func(from string, to ...string) Attributes { return Attributes{{"From", []string{from}}, {"To", to}} }
	for _, tc := range []struct {
		attributes Attributes
		want       error
	}{
		{between("sip:bob@x", owner.uri), nil},
		{between("SIP:eve@X", owner.uri), ErrStorageNotChosen},
		{between(owner.uri, "sip:eve@x"), ErrStorageNotChosen},
		{between(owner.uri, "sip:eve@x", "sip:bob@x"), nil},
		{between("sip:eve@x", owner.uri).With("Group-Id", "sip:crew@x"), nil},
		{between("sip:bob@x", "sip:muted@x"), ErrStorageNotChosen},
		{between("sip:bob@x").With("Group-ID", "sip:secret@x"), ErrStorageNotAllowed},
		{between("sip:bob@x").With("Group-ID", "no URI"), ErrStorageNotAllowed},
		{nil, nil},
	} {
		if got := rules.Check(tc.attributes); !errors.Is(got, tc.want) {
			t.Errorf("Check(%v) = %v; want %v", tc.attributes, got, tc.want)
		}
	}
	rules.Profile.StorePrivate = false
	if got := rules.CheckPrivate(MCDataID{"sip:bob@x"}); !errors.Is(got, ErrStorageNotAllowed) {
		t.Errorf("once the right is withdrawn, CheckPrivate = %v; want %v", got, ErrStorageNotAllowed)
	}
}
