package adminapi

import (
	"crypto/sha256"
	"errors"
	"net/http"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/codec/mcdata"
	"mcstore.example/mcstore/internal/codec/mimeparts"
)

type profileDocument []byte

func (profileDocument) MediaType() string { return mcdata.MediaProfile }

type profileAnswer struct {
	Profile []byte `status:"200" contentType:"application/vnd.3gpp.mcdata-user-profile+xml"`
}

type storageRules struct {
	OwnProfile bool          `json:"ownProfile" doc:"False if the default profile applies."`
	Private    storageChoice `json:"private"`
	Groups     storageChoice `json:"groups"`
}

type storageChoice struct {
	All    bool     `json:"all"`
	Except []string `json:"except" doc:"The users or groups for which the opposite of all holds."`
}

type storageQuestion struct {
	Peer  string `query:"peer" doc:"The MCData ID of the other user in a private communication."`
	Group string `query:"group" doc:"The MCData group ID of a group communication."`
}

type storageDecision struct {
	Store  bool   `json:"store"`
	Code   string `json:"code,omitempty" enum:"storage-not-allowed,storage-not-chosen" doc:"Why not."`
	Reason string `json:"reason,omitempty"`
}

func (a *api) registerStorageControl(g rest.Group) {
	rest.HandleWithBody(g, rest.Operation{
		ID: "putProfile", Method: http.MethodPut, Path: "/profile", Access: rest.ByAdmin,
		Summary:     "Load a user profile",
		Description: "The body is a TS 24.484 MCData user profile. The store keeps the rights to store and to transmit, and creates the box if need be.",
	}, a.putProfile)
	rest.Handle(g, rest.Operation{
		ID: "getProfile", Method: http.MethodGet, Path: "/profile", Access: rest.ByAdmin,
		Summary:     "Read what is kept of a user profile",
		Description: "The answer is 404 for a user to whom the default profile applies.",
	}, a.getProfile)
	rest.Handle(g, rest.Operation{
		ID: "getStorageChoices", Method: http.MethodGet, Path: "/storage", Access: rest.ByAdmin | rest.ByServer | rest.ByOwner,
		Summary:     "Read what a user has chosen to store",
		Description: "Users choose over SIP (TS 24.282 §21.3). A choice has effect as far as the profile allows.",
	}, a.getStorageChoices)
	rest.Handle(g, rest.Operation{
		ID: "getStorageDecision", Method: http.MethodGet, Path: "/storage/decision", Access: rest.ByAdmin | rest.ByServer | rest.ByOwner,
		Summary:     "Ask whether a communication is to be stored",
		Description: "Give either peer or group. The answer is yes if the user's profile allows it and the user has chosen it.",
	}, a.getStorageDecision)
}

func (a *api) putProfile(c *rest.Call, _ *rest.NoParams, document profileDocument) (none rest.Upserted[box], _ error) {
	profile, err := mcdata.DecodeProfile(document, mimeparts.Parse(c.Request.Header.Get("Content-Type")).Param("charset"))
	if err != nil {
		return none, rest.Invalid("body", err.Error())
	}
	if !profile.User.IsZero() && profile.User != c.Box {
		return none, rest.Invalid("MCDataUserID", "this is the profile of "+profile.User.String()+", not of "+c.Box.String())
	}
	created, err := a.commands.SetProfile(c.Context(), target(c), domain.ProfileSet{Profile: profile.Profile, Document: sha256.Sum256(document)})
	return rest.Upsert(created, box{BoxID: c.Box.String()}), err
}

func (a *api) getProfile(c *rest.Call, _ *rest.NoParams) (profileAnswer, error) {
	rules, err := a.commands.StorageRules(c.Context(), c.Box)
	if err != nil {
		return profileAnswer{}, err
	}
	if !rules.OwnProfile {
		return profileAnswer{}, domain.ErrNoProfile.About(c.Box.String())
	}
	return profileAnswer{mcdata.UserProfile{User: c.Box, Profile: rules.Profile}.Encode()}, nil
}

func (a *api) getStorageChoices(c *rest.Call, _ *rest.NoParams) (storageRules, error) {
	rules, err := a.commands.StorageRules(c.Context(), c.Box)
	if err != nil {
		return storageRules{}, err
	}
	return storageRules{rules.OwnProfile, storageChoiceOf(rules.Private), storageChoiceOf(rules.Groups)}, nil
}

func storageChoiceOf(choice domain.Choice) storageChoice {
	shown := storageChoice{All: choice.All, Except: []string{}}
	for _, id := range choice.Except {
		shown.Except = append(shown.Except, id.String())
	}
	return shown
}

func (a *api) getStorageDecision(c *rest.Call, q *storageQuestion) (storageDecision, error) {
	if (q.Peer == "") == (q.Group == "") {
		return storageDecision{}, rest.Invalid("query", "give either peer or group")
	}
	with, err := domain.ParseMCDataID(q.Peer + q.Group)
	if err != nil {
		return storageDecision{}, err
	}
	rules, err := a.commands.StorageRules(c.Context(), c.Box)
	if err != nil {
		return storageDecision{}, err
	}
	check := rules.CheckPrivate
	if q.Group != "" {
		check = rules.CheckGroup
	}
	if refusal, refused := errors.AsType[*domain.Error](check(with)); refused {
		return storageDecision{Code: refusal.Code, Reason: refusal.Reason}, nil
	}
	return storageDecision{Store: true}, nil
}
