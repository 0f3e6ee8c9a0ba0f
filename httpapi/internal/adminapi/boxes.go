package adminapi

import (
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
)

type box struct {
	BoxID string `json:"boxId" doc:"The MCData ID in its canonical spelling."`
}

func (a *api) registerBoxes(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "createBox", Method: http.MethodPut, Access: rest.ByAdmin | rest.ByServer,
		Summary:     "Create an account",
		Description: "A new box has a root folder and an Inbox. The first deposit to a box also creates it.",
	}, a.createBox)
}

// TS 23.282 §7.13.3.7
func (a *api) createBox(c *rest.Call, _ *rest.NoParams) (rest.Upserted[box], error) {
	created, err := a.commands.CreateBox(c.Context(), target(c))
	return rest.Upsert(created, box{BoxID: c.Box.String()}), err
}
