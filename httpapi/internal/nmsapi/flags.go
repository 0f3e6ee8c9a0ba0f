package nmsapi

import (
	"net/http"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
)

type flagParams struct {
	ObjectID string `path:"objectId"`
	FlagName string `path:"flagName" doc:"Percent-encoded, as in %5CSeen, and in any letter case."`
}

// flagState gives a 404 the body empty, which tells a missing flag from a missing object.
type flagState struct {
	Set    bool       `status:"204" doc:"The flag was set."`
	NotSet *nms.Empty `status:"404" doc:"With the body empty, the object exists but the flag was not set."`
}

func flagStateOf(set bool) flagState {
	if set {
		return flagState{Set: true}
	}
	return flagState{NotSet: &nms.Empty{}}
}

type flagSet struct {
	Location string     `header:"Location"`
	Created  *nms.Empty `status:"201"`
	Already  bool       `status:"204" doc:"It was set already."`
}

// NMS §6.3, §6.4
func (a *api) registerFlags(g rest.Group) {
	const all, one = "/objects/{objectId}/flags", "/objects/{objectId}/flags/{flagName}"
	rest.Handle(g, rest.Operation{
		ID: "getFlags", Method: http.MethodGet, Path: all, Access: rest.ByReaders,
		Summary: "List an object's flags",
	}, a.getFlags)
	rest.HandleWithBody(g, rest.Operation{
		ID: "replaceFlags", Method: http.MethodPut, Path: all, Access: rest.ByWriters,
		Summary: "Replace an object's flags", Description: "Flags that the list leaves out are cleared (TS 24.282 §21.2.3).",
	}, a.replaceFlags)
	rest.Handle(g, rest.Operation{
		ID: "getFlag", Method: http.MethodGet, Path: one, Access: rest.ByReaders,
		Summary: "Test a flag",
	}, a.getFlag)
	rest.HandleWithBody(g, rest.Operation{
		ID: "setFlag", Method: http.MethodPut, Path: one, Access: rest.ByWriters,
		Summary: "Set a flag",
	}, a.setFlag)
	rest.Handle(g, rest.Operation{
		ID: "clearFlag", Method: http.MethodDelete, Path: one, Access: rest.ByWriters,
		Summary: "Clear a flag",
	}, a.clearFlag)
}

func (a *api) flagging(c *rest.Call, change domain.FlagChange) objectCommand {
	return func(ids []domain.ObjectID) ([]commands.ObjectResult, error) {
		return a.commands.Flag(c.Context(), target(c), ids, change)
	}
}

func (a *api) flagsURL(c *rest.Call, id domain.ObjectID) string {
	return a.boxURL(c).object(id) + "/flags"
}

func (a *api) getFlags(c *rest.Call, p *objectParams) (nms.FlagList, error) {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return nms.FlagList{}, err
	}
	return nms.FlagList{Flags: object.Flags.Names(), ResourceURL: a.flagsURL(c, object.ID)}, nil
}

func (a *api) replaceFlags(c *rest.Call, p *objectParams, list nms.FlagList) (nms.FlagList, error) {
	flags, err := domain.ParseFlags(list.Flags)
	if err != nil {
		return nms.FlagList{}, err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.ReplaceFlags(flags)))
	if err != nil {
		return nms.FlagList{}, err
	}
	return nms.FlagList{Flags: result.Flags.Names(), ResourceURL: a.flagsURL(c, result.ID)}, nil
}

func (a *api) getFlag(c *rest.Call, p *flagParams) (flagState, error) {
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return flagState{}, err
	}
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return flagState{}, err
	}
	return flagStateOf(object.Flags.Has(flag)), nil
}

func (a *api) setFlag(c *rest.Call, p *flagParams, _ *nms.Empty) (flagSet, error) {
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return flagSet{}, err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.AddFlags(domain.Flags{flag})))
	switch {
	case err != nil:
		return flagSet{}, err
	case !result.Changed:
		return flagSet{Already: true}, nil
	}
	return flagSet{Created: &nms.Empty{}, Location: a.flagsURL(c, result.ID) + "/" + escape(flag.String())}, nil
}

func (a *api) clearFlag(c *rest.Call, p *flagParams) (flagState, error) {
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return flagState{}, err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.RemoveFlags(domain.Flags{flag})))
	if err != nil {
		return flagState{}, err
	}
	return flagStateOf(result.Changed), nil
}
