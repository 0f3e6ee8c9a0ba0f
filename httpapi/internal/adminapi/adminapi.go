// Package adminapi serves /admin/v1, with which operators manage boxes. It gives out no content.
package adminapi

import (
	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/projections/mailbox"
)

type api struct {
	commands *commands.Service
	mailbox  *mailbox.Reader
	guard    *guard.Guard
	access   *accesslog.Log
}

// Register adds the operations of the API.
func Register(server *rest.Server, service *commands.Service, reader *mailbox.Reader, removals *guard.Guard, access *accesslog.Log) {
	a := &api{commands: service, mailbox: reader, guard: removals, access: access}
	box := rest.Group{Server: server, Prefix: "/admin/v1/boxes/{boxId}", Tag: "Administration", Style: rest.PlainJSON}
	a.registerBoxes(box)
	a.registerStorageControl(box)
	a.registerSummaries(box)
	a.registerGrants(box)
	a.registerQuota(box)
	a.registerHolds(box)
	a.registerRemoval(box)
	a.registerRestore(box)
	a.registerPause(box)
}

func target(c *rest.Call) commands.Target { return commands.Target{Box: c.Box, Actor: c.Actor} }
