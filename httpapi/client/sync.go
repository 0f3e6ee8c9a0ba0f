package client

import (
	"context"
	"encoding/json"
	"fmt"
	"slices"

	"mcstore.example/mcstore/httpapi/nms"
)

// A Replica is an application's copy of a box. Items are known by their [ID].
// One call is made at a time. An error ends Sync, unless it is [ErrUnavailable].
type Replica interface {
	// Inventory says what the replica holds. Sync keeps and changes the maps.
	Inventory(ctx context.Context) (Inventory, error)
	// Object returns an object that the replica holds.
	Object(ctx context.Context, id string) (nms.Object, error)
	// Apply makes changes. They need not be made all at once, but the
	// checkpoint must not become durable before the rest of them.
	Apply(ctx context.Context, changes Changes) error
}

// Inventory is what a [Replica] holds. The zero value is that of a new one.
type Inventory struct {
	Checkpoint string                // from the last Changes
	Folders    map[string]nms.Folder // by id
	Objects    map[string]uint64     // the LastModSeq of each id
}

// Changes bring a [Replica] closer to the store. No item is in them twice. Until the replica has
// caught up, the parent of an item may be missing, and folders may share a name or form a cycle.
type Changes struct {
	// Folders and Objects are new, or replace what is held. They have no Path, which
	// changes without notice, and a folder has only its URL, parent, name and LastModSeq.
	Folders []nms.Folder
	Objects []nms.Object
	// DeletedFolders and DeletedObjects are ids. Deleting a folder does not delete what is in it.
	DeletedFolders, DeletedObjects []string
	// Checkpoint is opaque, and is where a later Sync resumes.
	Checkpoint string
}

func (c Changes) empty() bool {
	return len(c.Folders)+len(c.Objects)+len(c.DeletedFolders)+len(c.DeletedObjects) == 0
}

// Sync makes a replica equal to the box, and keeps it so until ctx ends (TS 24.282 §21.2.16, §21.2.17).
// With a filter, the replica has every folder, and the objects that match.
//
// It resumes from the replica's checkpoint, has lost notifications sent again, ignores repeated
// ones, reloads after a resetBox, renews its channel and subscription and replaces them if they
// are lost, and waits out [ErrUnavailable] for as long as it takes. It always returns an error:
// that of ctx, or one that waiting cannot mend, such as [ErrUnauthorized].
func (c *Client) Sync(ctx context.Context, replica Replica, options *SyncOptions) error {
	o, err := options.withDefaults()
	if err != nil {
		return err
	}
	s, err := c.newSyncer(ctx, replica, o.Filter)
	if err != nil {
		return err
	}
	if o.Method == BySearch {
		return o.persist(ctx, func(ctx context.Context, healthy func()) error { return s.keepSearching(ctx, o.Interval, healthy) })
	}
	if o.Attributes = nil; s.volatile() {
		o.Filter = nil // it would hide the change by which an object stops matching
	}
	s.follower = &follower{client: c, options: o, listener: s, position: s.at.position}
	return s.follower.run(ctx)
}

// SyncOnce compares a replica with the box, or with the objects that match a filter,
// applies the difference and returns. It needs no notification server.
func (c *Client) SyncOnce(ctx context.Context, replica Replica, filter *nms.SearchCriteria) error {
	s, err := c.newSyncer(ctx, replica, filter)
	if err != nil {
		return err
	}
	s.at.Token = "" // the store may have been restored since, to a history in which it means nothing
	return s.compare(ctx)
}

// checkpoint has a token only if the replica held all that went before it.
type checkpoint struct {
	position
	Filter string `json:"filter,omitempty"`
}

// A syncer brings one replica up to date.
type syncer struct {
	client   *Client
	replica  Replica
	filter   *nms.SearchCriteria
	follower *follower // nil when searching

	held  Inventory
	stale bool // an Apply failed part of the way, so held may be wrong
	at    checkpoint

	creationCursor string
	unseen         map[string]bool // the ids without \Seen at the last search
}

func (c *Client) newSyncer(ctx context.Context, replica Replica, filter *nms.SearchCriteria) (*syncer, error) {
	if filter != nil && len(filter.Criteria) == 0 {
		filter = nil
	}
	s := &syncer{client: c, replica: replica, filter: filter, stale: true}
	if err := s.takeStock(ctx); err != nil {
		return nil, err
	}
	var described []byte
	if filter != nil {
		described, _ = json.Marshal(filter) // strings cannot fail
	}
	if json.Unmarshal([]byte(s.held.Checkpoint), &s.at) != nil || s.at.Filter != string(described) {
		s.at.Token, s.at.Filter = "", string(described)
	}
	return s, nil
}

// volatile reports whether an object can start or stop matching the filter. Its flags
// can change, and so can its path, which a preset may look at.
func (s *syncer) volatile() bool {
	return s.filter != nil && slices.ContainsFunc(s.filter.Criteria, func(c nms.SearchCriterion) bool {
		return c.Type == nms.SearchFlag || c.Type == nms.SearchPreset
	})
}

func (s *syncer) takeStock(ctx context.Context) error {
	if !s.stale {
		return nil
	}
	held, err := s.replica.Inventory(ctx)
	if err != nil {
		return fmt.Errorf("read the replica: %w", err)
	}
	if held.Folders == nil {
		held.Folders = map[string]nms.Folder{}
	}
	if held.Objects == nil {
		held.Objects = map[string]uint64{}
	}
	s.held, s.stale = held, false
	return nil
}

// apply hands changes to the replica, with s.at as their checkpoint.
func (s *syncer) apply(ctx context.Context, changes Changes) error {
	encoded, _ := json.Marshal(s.at) // strings cannot fail
	if changes.Checkpoint = string(encoded); changes.empty() && changes.Checkpoint == s.held.Checkpoint {
		return nil
	}
	if err := s.replica.Apply(ctx, changes); err != nil {
		s.stale = true
		return fmt.Errorf("update the replica: %w", err)
	}
	s.held.Checkpoint = changes.Checkpoint
	for _, folder := range changes.Folders {
		s.held.Folders[ID(folder.ResourceURL)] = folder
	}
	for _, object := range changes.Objects {
		s.held.Objects[ID(object.ResourceURL)] = object.LastModSeq
	}
	for _, id := range changes.DeletedFolders {
		delete(s.held.Folders, id)
	}
	for _, id := range changes.DeletedObjects {
		delete(s.held.Objects, id)
	}
	return nil
}

// reach applies changes that take the replica to a restart token.
func (s *syncer) reach(ctx context.Context, token string, changes Changes) error {
	before := s.at.Token
	s.at.Token = token
	err := s.apply(ctx, changes)
	if err != nil {
		s.at.Token = before
	}
	return err
}
