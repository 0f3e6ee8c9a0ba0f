package console

import (
	"errors"
	"net/http"
	"net/url"
	"strconv"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/codec/mcdata"
)

// confirmations are shown after each change, by its name.
var confirmations = map[string]string{
	"grant":     "The grant is in force.",
	"revoke":    "The grant is revoked.",
	"hold":      "The hold is in force.",
	"release":   "The hold is released.",
	"retention": "The retention is set.",
	"erase":     "The content of the box is erased.",
}

// errUnderReview means that a change has answered with its dry run instead of being made.
var errUnderReview = errors.New("the change awaits confirmation")

func (con *console) registerChanges() {
	con.change("consoleGrant", "grant", con.grant)
	con.change("consoleRevoke", "revoke", con.revoke)
	con.change("consolePlaceHold", "hold", con.placeHold)
	con.change("consoleReleaseHold", "release", con.releaseHold)
	con.change("consoleSetRetention", "retention", con.setRetention)
	con.change("consoleErase", "erase", con.erase)
}

func (con *console) change(id, name string, apply func(*visit, commands.Target) error) {
	page := rest.Page{ID: id, Method: http.MethodPost, Path: root + name, Access: rest.ByAdmin, Query: []string{"box", "dryRun"}}
	con.handle(page, func(v *visit) error {
		switch err := apply(v, commands.Target{Box: v.Box, Actor: v.Actor}); {
		case errors.Is(err, errUnderReview):
			return nil
		case err != nil:
			return con.manage(v, name, err)
		}
		return v.redirect("manage?" + url.Values{"box": {v.Box.String()}, "done": {name}}.Encode())
	})
}

func (con *console) grant(v *visit, t commands.Target) (err error) {
	grant := domain.AccessGranted{Reason: v.field("reason")}
	if grant.User, err = domain.ParseMCDataID(v.field("user")); err != nil {
		return err
	}
	if grant.Access, err = domain.ParseAccess(v.field("access")); err != nil {
		return err
	}
	if grant.Expires, err = fieldTime("expires", v.field("expires")); err != nil {
		return err
	}
	_, err = con.Commands.Grant(v.Context(), t, grant)
	return err
}

func (con *console) revoke(v *visit, t commands.Target) error {
	user, err := domain.ParseMCDataID(v.field("user"))
	if err != nil {
		return err
	}
	return con.Commands.Revoke(v.Context(), t, user, v.field("reason"))
}

func (con *console) placeHold(v *visit, t commands.Target) error {
	if mcdata.LooksLikeID(v.field("name")) {
		return domain.ErrInvalid.About("name").Because("that is an MCData ID; a hold covers only this box, so give it a name such as a case number")
	}
	_, err := con.Commands.PlaceHold(v.Context(), t, v.field("name"), v.field("reason"))
	return err
}

func (con *console) releaseHold(v *visit, t commands.Target) error {
	name, reason := v.field("name"), v.field("reason")
	loss, err := con.Commands.PreviewReleaseHold(v.Context(), t.Box, name, reason)
	if err != nil {
		return err
	}
	if err := v.review(reviewPage{Action: "release", Verb: "Release the hold", Subject: name, Loss: loss}); err != nil {
		return err
	}
	return con.Commands.ReleaseHold(v.Context(), t, name, reason)
}

func (con *console) setRetention(v *visit, t commands.Target) error {
	var days *domain.Retention
	switch v.field("keep") {
	case "default":
	case "forever":
		days = new(domain.Retention(0))
	default:
		n, err := strconv.Atoi(v.field("days"))
		if err != nil || n < 1 {
			return domain.ErrInvalid.About("days").Because("give a whole number, 1 or more")
		}
		days = new(domain.Retention(n))
	}
	loss, err := con.Commands.PreviewSetRetention(v.Context(), t.Box, days, v.field("reason"))
	if err != nil {
		return err
	}
	if err := v.review(reviewPage{Action: "retention", Verb: "Set the retention", Subject: "Keep messages " + retentionName(days), Loss: loss}); err != nil {
		return err
	}
	return con.Commands.SetRetention(v.Context(), t, days, v.field("reason"))
}

func (con *console) erase(v *visit, t commands.Target) error {
	loss, err := con.Commands.PreviewErase(v.Context(), t.Box, v.field("reason"))
	if err != nil {
		return err
	}
	if err := v.review(reviewPage{Action: "erase", Verb: "Erase the box", Subject: "Erase all content", Loss: loss, MustType: true}); err != nil {
		return err
	}
	_, err = con.Commands.Erase(v.Context(), t, v.field("reason"))
	return err
}

// reviewPage is the dry run of a change that can remove content.
type reviewPage struct {
	Action, Verb, Subject string
	Loss                  commands.Loss
	MustType              bool // the ID of the box; any change that removes a message needs it

	ID      domain.MCDataID
	Form    url.Values
	Trouble string
}

func (p reviewPage) Lost() int64 { return p.Loss.Present.Objects + p.Loss.Deleted.Objects }

// review returns nil if the admin has confirmed a dry run that lost no less than this one.
// Otherwise it shows the dry run, and returns errUnderReview.
func (v *visit) review(page reviewPage) error {
	page.ID, page.Form, page.MustType = v.Box, v.Request.PostForm, page.MustType || page.Lost() > 0
	reviewed, err := strconv.ParseInt(v.field("reviewed"), 10, 64)
	typed, _ := domain.ParseMCDataID(v.field("confirmation")) // what is no ID is not this box's
	status := http.StatusOK
	switch {
	case err != nil || v.query.Has("dryRun"):
	case page.Lost() > reviewed:
		status, page.Trouble = http.StatusConflict, "The box has changed since the dry run, and more would be removed. Nothing was changed."
	case page.MustType && typed != v.Box:
		status, page.Trouble = http.StatusBadRequest, "That is not the ID of this box. Nothing was changed."
	default:
		return nil
	}
	v.render(status, "review", frame{Title: page.Verb, Section: "admin"}, page)
	return errUnderReview
}
