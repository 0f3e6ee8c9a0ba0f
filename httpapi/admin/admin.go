// Package admin holds the JSON bodies of /admin/v1. None of them carries content.
package admin

import "time"

// BoxList is one page of boxes, in the order of their IDs.
type BoxList struct {
	Boxes  []BoxEntry `json:"boxes"`
	Cursor string     `json:"cursor,omitempty" doc:"Asks for the next page. Absent on the last."`
}

// BoxEntry is a box in a list.
type BoxEntry struct {
	BoxID    string    `json:"boxId"`
	Revision uint64    `json:"revision"`
	Changed  time.Time `json:"changed"`
	Usage    Usage     `json:"usage"`
	Holds    int       `json:"holds" doc:"How many legal holds are in force."`
}

// Summary is the size and the settings of a box.
type Summary struct {
	BoxID          string         `json:"boxId"`
	Revision       uint64         `json:"revision"`
	Changed        time.Time      `json:"changed"`
	Folders        int            `json:"folders"`
	Usage          Usage          `json:"usage"`
	Quota          QuotaState     `json:"quota"`
	Retention      RetentionState `json:"retention"`
	Grants         []Grant        `json:"grants"`
	Holds          []Hold         `json:"holds"`
	RemovedThrough uint64         `json:"removedThrough" doc:"The last revision whose content retention or an erasure has removed."`
}

// Usage measures objects. A copy counts like its source.
type Usage struct {
	Objects int64 `json:"objects"`
	Bytes   int64 `json:"bytes"`
}

// QuotaState is the quota in force. Zero is no bound.
type QuotaState struct {
	Objects int64 `json:"objects"`
	Bytes   int64 `json:"bytes"`
	Default bool  `json:"default" doc:"The box has no quota of its own."`
}

// RetentionState is the retention in force.
type RetentionState struct {
	Days    int  `json:"days" doc:"0 keeps content for ever."`
	Default bool `json:"default" doc:"The box has no retention of its own."`
}

// Grant is a user's access to another's box.
type Grant struct {
	MCDataID string    `json:"mcdataId"`
	Access   string    `json:"access" enum:"read,write"`
	Expires  time.Time `json:"expires,omitzero"`
	Reason   string    `json:"reason,omitempty"`
}

// Hold is a legal hold.
type Hold struct {
	Name   string `json:"name"`
	Reason string `json:"reason"`
}

// Reason is the body of a request that needs no more than one.
type Reason struct {
	Reason string `json:"reason" minLength:"1" maxLength:"2048" pattern:"\\S" doc:"Recorded in clear, for ever: put no message content in it."`
}

// GrantRequest gives a user access to a box.
type GrantRequest struct {
	Access  string `json:"access" enum:"read,write"`
	Expires string `json:"expires,omitempty" format:"date-time" doc:"Without it, the grant lasts until it is revoked."`
	Reason  string `json:"reason,omitempty" maxLength:"2048"`
}

// QuotaRequest gives a box its own quota. Zero is no bound.
type QuotaRequest struct {
	Objects int64  `json:"objects,omitempty" minimum:"0"`
	Bytes   int64  `json:"bytes,omitempty" minimum:"0"`
	Reason  string `json:"reason,omitempty" maxLength:"2048"`
}

// RetentionRequest gives a box its own retention.
type RetentionRequest struct {
	Days   *int   `json:"days" nullable:"false" minimum:"0" maximum:"36525" doc:"0 keeps content for ever."`
	Reason string `json:"reason,omitempty" maxLength:"2048"`
}

// Erasure is an erasure that has been carried out.
type Erasure struct {
	Through uint64 `json:"through" doc:"The last revision whose content is gone."`
}

// DryRun is what a request would remove for good, at once or in the next sweep.
type DryRun struct {
	DryRun  bool   `json:"dryRun"`
	Through uint64 `json:"through" doc:"The last revision whose content would go; 0 if none would."`
	Present Usage  `json:"present" doc:"The objects that users see."`
	Deleted Usage  `json:"deleted" doc:"The objects that users have deleted and auditors still see."`
}

// DeletedList is one page of the objects that can be restored, the latest to go first.
type DeletedList struct {
	Objects []DeletedObject `json:"objects"`
	Cursor  string          `json:"cursor,omitempty" doc:"Asks for the next page. Absent on the last."`
}

// DeletedObject is an object that a user deleted.
type DeletedObject struct {
	ObjectID string    `json:"objectId"`
	Stored   time.Time `json:"stored"`
	Deleted  time.Time `json:"deleted"`
}

// RestoreRequest gives deleted objects back to a box's users.
type RestoreRequest struct {
	Objects []string `json:"objects" minItems:"1" maxItems:"1000" doc:"Their ids."`
	Reason  string   `json:"reason,omitempty" maxLength:"2048"`
}

// RestoreList has an outcome for each id of a RestoreRequest.
type RestoreList struct {
	Objects []RestoreOutcome `json:"objects"`
}

// RestoreOutcome is what became of one object.
type RestoreOutcome struct {
	ObjectID string `json:"objectId"`
	Outcome  string `json:"outcome" enum:"restored,present,refused"`
	Error    string `json:"error,omitempty" doc:"Why it was refused."`
}

// Removals says whether the store removes content by itself.
type Removals struct {
	Paused bool           `json:"paused" doc:"Retention and the collection of unused files wait until an admin resumes them."`
	Causes []RemovalPause `json:"causes"`
	Clock  time.Time      `json:"clock" doc:"The time on the node that answered. Resuming confirms it."`
}

// RemovalPause is one reason why removals are paused.
type RemovalPause struct {
	Cause  string `json:"cause" enum:"restore,clock"`
	Detail string `json:"detail"`
}
