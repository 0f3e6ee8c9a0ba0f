// Package nmsapi serves the objects, folders and subscriptions of the OMA Network Message Storage
// API, as TS 24.282 clause 21 uses it. Each file is one resource, or a few that
// belong together, and only translates between the wire and the commands and read model.
package nmsapi

import (
	"cmp"
	"fmt"
	"net/http"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/notify/subscriptions"
	"mcstore.example/mcstore/projections/mailbox"
)

// Options are the settings of the API. A zero field takes its default.
type Options struct {
	StoreName string // the segment after /nms/v1/

	// Strict refuses what NMS forbids and the store otherwise takes: a new
	// folder with no parent, or with a Name attribute.
	Strict bool
	// Compatible adds what some MCData clients expect and NMS leaves out: objects
	// and path in a plain folder GET, and parentFolderPath in every object.
	Compatible bool

	MaxUploadBytes int64 // one request with attachments, as sent
	MaxPageEntries int   // objects or folders in one answer; a larger maxEntries is lowered to it
	MaxBulkItems   int   // items in one bulk, copy, move or pathToId request, and in a list of references
	MaxCriteria    int   // in one search
}

// The defaults, well above real use.
const (
	DefaultStoreName      = "mcdata"
	DefaultMaxUploadBytes = 8 << 30
	DefaultMaxPageEntries = 1000
	DefaultMaxBulkItems   = 100_000
	DefaultMaxCriteria    = 256
)

type api struct {
	commands      *commands.Service
	mailbox       *mailbox.Reader
	searcher      *mailbox.Searcher
	subscriptions *subscriptions.Service
	options       Options
	prefix        string // of the path, up to the box
}

// Register adds the operations of the API.
func Register(server *rest.Server, service *commands.Service, reader *mailbox.Reader, searcher *mailbox.Searcher, subs *subscriptions.Service, o Options) error {
	o.StoreName = cmp.Or(o.StoreName, DefaultStoreName)
	o.MaxUploadBytes = cmp.Or(o.MaxUploadBytes, DefaultMaxUploadBytes)
	o.MaxPageEntries = cmp.Or(o.MaxPageEntries, DefaultMaxPageEntries)
	o.MaxBulkItems = cmp.Or(o.MaxBulkItems, DefaultMaxBulkItems)
	o.MaxCriteria = cmp.Or(o.MaxCriteria, DefaultMaxCriteria)
	switch {
	case escape(o.StoreName) != o.StoreName || o.StoreName[0] == '.':
		return fmt.Errorf("the store name %q cannot stand in a URL: use letters, digits, - and _", o.StoreName)
	case o.MaxUploadBytes < 0 || min(o.MaxPageEntries, o.MaxBulkItems, o.MaxCriteria) < 0:
		return fmt.Errorf("the NMS settings %+v include a negative limit: give a positive value, or none for the default", o)
	}
	a := &api{commands: service, mailbox: reader, searcher: searcher, subscriptions: subs, options: o, prefix: "/nms/v1/" + o.StoreName + "/"}
	rest.LimitItems[nms.SearchCriteria](server, "criterion", o.MaxCriteria)
	rest.LimitItems[nms.PathList](server, "path", o.MaxBulkItems)
	// These are pages of answers too. A request is held to MaxBulkItems by checkBulkSize.
	longest := max(o.MaxBulkItems, o.MaxPageEntries)
	rest.LimitItems[nms.ObjectList](server, "object", longest)
	rest.LimitItems[nms.ObjectReferenceList](server, "objectReference", longest)
	rest.LimitItems[nms.FolderReferenceList](server, "folderReference", longest)

	objects := rest.Group{Server: server, Prefix: a.prefix + "{boxId}", Tag: "Objects"}
	a.registerObjects(objects)
	a.registerObject(objects)
	a.registerPayload(objects)
	a.registerFlags(objects)
	a.registerImdns(objects)
	a.registerObjectSearch(objects)
	a.registerPathToID(objects, a.objectPaths())
	a.registerBulkCreation(objects)
	a.registerBulkChanges(objects)

	folders := rest.Group{Server: server, Prefix: objects.Prefix, Tag: "Folders"}
	a.registerFolders(folders)
	a.registerFolder(folders)
	a.registerFolderName(folders)
	a.registerFolderSearch(folders)
	a.registerPathToID(folders, a.folderPaths())
	a.registerTransfers(folders)

	a.registerSubscriptions(rest.Group{Server: server, Prefix: objects.Prefix, Tag: "Subscriptions"})
	return nil
}

var nameTaken = map[int]string{http.StatusConflict: "A sibling has that name."}

func target(c *rest.Call) commands.Target { return commands.Target{Box: c.Box, Actor: c.Actor} }

type created struct {
	Location  string         `header:"Location"`
	Replayed  string         `header:"Idempotent-Replayed" doc:"true if the Idempotency-Key is that of an earlier deposit."`
	Reference *nms.Reference `status:"201"`
}

func createdAt(ref nms.Reference) created { return created{Location: ref.ResourceURL, Reference: &ref} }

// limit reads maxEntries, for which absent or 0 means the most that the server gives.
func limit(maxEntries uint32, most int) int {
	if maxEntries == 0 {
		return most
	}
	return int(min(int64(maxEntries), int64(most)))
}
