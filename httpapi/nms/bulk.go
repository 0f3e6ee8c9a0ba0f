package nms

import "mcstore.example/mcstore/httpapi/oma"

// TargetSourceRef asks to copy or move objects and folders into one folder.
type TargetSourceRef struct {
	TargetRef  Reference     `json:"targetRef" alias:"targetFolder"`
	SourceRefs ReferenceList `json:"sourceRefs" alias:"sourceFolders=folders,sourceObjects=objects"`
}

// ReferenceList points to folders and objects.
type ReferenceList struct {
	Folders FolderReferenceList `json:"folders" required:"false"`
	Objects ObjectReferenceList `json:"objects" required:"false"`
}

// BulkOperation is what a [BulkUpdate] does.
type BulkOperation string

// The bulk operations.
const (
	AddFlag    BulkOperation = "AddFlag"
	RemoveFlag BulkOperation = "RemoveFlag"
)

// BulkUpdate changes the flags of the objects that either Objects or SelectionCriteria picks.
type BulkUpdate struct {
	Objects           *ObjectReferenceList `json:"objects,omitempty"`
	SelectionCriteria *SelectionCriteria   `json:"selectionCriteria,omitempty" unknown:"refuse"`
	Operation         BulkOperation        `json:"operation" enum:"AddFlag,RemoveFlag"`
	Flags             *FlagList            `json:"flags,omitempty"`
	Imdns             *ImdnList            `json:"imdns,omitempty"`
}

// BulkDelete deletes the objects that either Objects or SelectionCriteria picks.
type BulkDelete struct {
	Objects           *ObjectReferenceList `json:"objects,omitempty" alias:"objectReferenceList"`
	SelectionCriteria *SelectionCriteria   `json:"selectionCriteria,omitempty" unknown:"refuse"`
}

// Response is the outcome for one item of a bulk request. It holds either Success or Failure.
type Response struct {
	Code    int               `json:"code" doc:"An HTTP status."`
	Reason  string            `json:"reason"`
	Success *Reference        `json:"success,omitempty"`
	Failure *oma.RequestError `json:"failure,omitempty"`
}

// BulkResponseList has one response for each item of a request, in order.
type BulkResponseList struct {
	AllSuccess *bool      `json:"allSuccess,omitempty"`
	Responses  []Response `json:"response"`
	Cursor     string     `json:"cursor,omitempty" doc:"Present if more objects may match. Send it back as fromCursor."`
}
