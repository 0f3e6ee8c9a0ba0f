// Package adminapi serves /admin/v1, with which operators manage boxes. It gives out no content.
package adminapi

import (
	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/internal/rest"
)

type api struct {
	commands *commands.Service
}

// Register adds the operations of the API.
func Register(server *rest.Server, service *commands.Service) {
	a := &api{commands: service}
	box := rest.Group{Server: server, Prefix: "/admin/v1/boxes/{boxId}", Tag: "Administration", Style: rest.PlainJSON}
	a.registerBoxes(box)
	a.registerStorageControl(box)
}

func target(c *rest.Call) commands.Target { return commands.Target{Box: c.Box, Actor: c.Actor} }
