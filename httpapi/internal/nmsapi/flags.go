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

// NMS §6.3, §6.4
func (a *api) registerFlags(g rest.Group) {
	const all, one = "/objects/{objectId}/flags", "/objects/{objectId}/flags/{flagName}"
	notSet := rest.Response{Status: http.StatusNotFound, Description: "With empty, the flag is not set; with requestError, there is no such object.", Body: nms.Empty{}}
	rest.Register(g, rest.Operation{
		ID: "getFlags", Method: http.MethodGet, Path: all, Access: rest.ByReaders,
		Summary: "List an object's flags", Responses: answers(nms.FlagList{}),
	}, a.getFlags)
	rest.Register(g, rest.Operation{
		ID: "replaceFlags", Method: http.MethodPut, Path: all, Access: rest.ByWriters,
		Summary: "Replace an object's flags", Description: "Flags that the list leaves out are cleared (TS 24.282 §21.2.3).",
		Request: nms.FlagList{}, Responses: answers(nms.FlagList{}),
	}, a.replaceFlags)
	rest.Register(g, rest.Operation{
		ID: "getFlag", Method: http.MethodGet, Path: one, Access: rest.ByReaders,
		Summary:   "Test a flag",
		Responses: []rest.Response{{Status: http.StatusNoContent, Description: "The flag is set."}, notSet},
	}, a.getFlag)
	rest.Register(g, rest.Operation{
		ID: "setFlag", Method: http.MethodPut, Path: one, Access: rest.ByWriters,
		Summary: "Set a flag", Request: nms.Empty{}, OptionalRequest: true,
		Responses: []rest.Response{{Status: http.StatusCreated, Body: nms.Empty{}}, {Status: http.StatusNoContent, Description: "It was set already."}},
	}, a.setFlag)
	rest.Register(g, rest.Operation{
		ID: "clearFlag", Method: http.MethodDelete, Path: one, Access: rest.ByWriters,
		Summary: "Clear a flag", Responses: []rest.Response{{Status: http.StatusNoContent}, notSet},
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

func (a *api) getFlags(c *rest.Call, p *objectParams) error {
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	return c.Reply(http.StatusOK, nms.FlagList{Flags: object.Flags.Names(), ResourceURL: a.flagsURL(c, object.ID)})
}

func (a *api) replaceFlags(c *rest.Call, p *objectParams) error {
	var list nms.FlagList
	if err := c.Read(&list); err != nil {
		return err
	}
	flags, err := domain.ParseFlags(list.Flags)
	if err != nil {
		return err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.ReplaceFlags(flags)))
	if err != nil {
		return err
	}
	return c.Reply(http.StatusOK, nms.FlagList{Flags: result.Flags.Names(), ResourceURL: a.flagsURL(c, result.ID)})
}

func (a *api) getFlag(c *rest.Call, p *flagParams) error {
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return err
	}
	object, err := a.loadObject(c, p.ObjectID)
	if err != nil {
		return err
	}
	return replyWasSet(c, object.Flags.Has(flag))
}

func (a *api) setFlag(c *rest.Call, p *flagParams) error {
	if err := c.ReadOptional(&nms.Empty{}); err != nil {
		return err
	}
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.AddFlags(domain.Flags{flag})))
	switch {
	case err != nil:
		return err
	case !result.Changed:
		return c.NoContent()
	}
	c.Header().Set("Location", a.flagsURL(c, result.ID)+"/"+escape(flag.String()))
	return c.Reply(http.StatusCreated, nms.Empty{})
}

func (a *api) clearFlag(c *rest.Call, p *flagParams) error {
	flag, err := domain.ParseFlag(p.FlagName)
	if err != nil {
		return err
	}
	result, err := onObject(p.ObjectID, a.flagging(c, domain.RemoveFlags(domain.Flags{flag})))
	if err != nil {
		return err
	}
	return replyWasSet(c, result.Changed)
}

// replyWasSet gives a 404 the body empty, which tells a missing flag from a missing object.
func replyWasSet(c *rest.Call, set bool) error {
	if set {
		return c.NoContent()
	}
	return c.Reply(http.StatusNotFound, nms.Empty{})
}
