package sipctl

import (
	"context"
	"slices"

	"github.com/emiago/sipgo/sip"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// controlStorage is TS 24.282 §21.3.3.2. Steps 4 and 5 are domain.Box.ChooseStorage.
func (s *Server) controlStorage(ctx context.Context, m *message) (*sip.Response, error) {
	client, err := clientID(m.Info.ClientID)
	if err != nil {
		return nil, err
	}
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	binding, err := s.store.Bindings.Find(ctx, m.asserted(), client) // steps 2 and 3
	if err != nil {
		return nil, err
	}
	request, err := m.storageRequest()
	if err != nil {
		return nil, err
	}
	actor := domain.Actor{ID: binding.User.String(), Role: string(tokens.User), Client: client, Request: m.id()}
	err = s.store.Commands.ChooseStorage(ctx, commands.Target{Box: binding.User, Actor: actor}, request)
	return m.ok(sip.NewHeader("P-Asserted-Identity", "<"+binding.Identity+">")), err // step 6
}

func (m *message) storageRequest() (r domain.StorageRequest, err error) {
	if m.encrypted {
		return r, errEncrypted
	}
	r.HasResourceLists = len(partsOf(m.body.Parts, mcdata.MediaResourceLists)) > 0
	// With no command list, the resource lists name the targets of whichever switch is there.
	listed := mcdata.Targets{Groups: m.Recipients, Private: m.Recipients}
	if m.Info.StoreSpecificGroups == mcdata.Unset {
		listed.Groups = nil
	}
	list := mcdata.CommandList{Enable: listed, Disable: listed}
	if parts := partsOf(m.body.Parts, mcdata.MediaCommandList); len(parts) > 0 {
		r.HasCommandList = true
		if list, err = mcdata.DecodeCommandList(parts[0].Body.Inline, charsetOf(parts[0])); err != nil {
			return r, err
		}
	}
	if r.Private, err = scopeRequest(m.Info.StoreAllPrivate, m.Info.StoreSpecificPrivate, list.Enable.Private, list.Disable.Private); err != nil {
		return r, err
	}
	r.Groups, err = scopeRequest(m.Info.StoreAllGroups, m.Info.StoreSpecificGroups, list.Enable.Groups, list.Disable.Groups)
	return r, err
}

func scopeRequest(all, specific mcdata.Switch, enable, disable []string) (domain.ScopeRequest, error) {
	var ids []domain.MCDataID
	for _, uri := range slices.Concat(enable, disable) {
		id, err := domain.ParseMCDataID(uri)
		if err != nil {
			return domain.ScopeRequest{}, err
		}
		ids = append(ids, id)
	}
	return domain.ScopeRequest{All: optional(all), Specific: optional(specific), Enable: ids[:len(enable)], Disable: ids[len(enable):]}, nil
}

func optional(s mcdata.Switch) *bool {
	if s == mcdata.Unset {
		return nil
	}
	return new(s == mcdata.On)
}
