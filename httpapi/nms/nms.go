// Package nms holds the wire types of the OMA Network Message Storage API
// (OMA-TS-REST_NetAPI_NMS-V1_0 §5.3.2), which TS 24.282 clause 21 uses.
//
// Read and write them with [oma.Decode] and [oma.Encode]. Fields stand in the
// order of their XML elements. A field marked as an extension is not in the OMA
// text, and appears in a response only when the request calls for it.
// Tags such as maxLength state the store's bounds, which the codec does not apply.
package nms

import "mcstore.example/mcstore/httpapi/oma"

// Namespace is the XML namespace of every document in this package.
const Namespace = "urn:oma:xml:rest:netapi:nms:1"

func root(name string) oma.Root { return oma.Root{Name: name, Prefix: "nms", Namespace: Namespace} }

// Root implements [oma.Document].
func (Object) Root() oma.Root { return root("object") }

// Root implements [oma.Document].
func (ObjectList) Root() oma.Root { return root("objectList") }

// Root implements [oma.Document].
func (FlagList) Root() oma.Root { return root("flagList") }

// Root implements [oma.Document].
func (ImdnList) Root() oma.Root { return root("imdnList") }

// Root implements [oma.Document].
func (Folder) Root() oma.Root { return root("folder") }

// Root implements [oma.Document].
func (FolderList) Root() oma.Root { return root("folderList") }

// Root implements [oma.Document].
func (Name) Root() oma.Root { return root("name") }

// Root implements [oma.Document].
func (Reference) Root() oma.Root { return root("reference") }

// Root implements [oma.Document].
func (FolderReferenceList) Root() oma.Root { return root("folderReferenceList") }

// Root implements [oma.Document].
func (ObjectReferenceList) Root() oma.Root { return root("objectReferenceList") }

// Root implements [oma.Document].
func (PathList) Root() oma.Root { return root("pathList") }

// Root implements [oma.Document].
func (TargetSourceRef) Root() oma.Root { return root("targetSourceRef") }

// Root implements [oma.Document].
func (BulkUpdate) Root() oma.Root { return root("bulkUpdate") }

// Root implements [oma.Document].
func (BulkDelete) Root() oma.Root { return root("bulkDelete") }

// Root implements [oma.Document].
func (BulkResponseList) Root() oma.Root { return root("bulkResponseList") }

// Root implements [oma.Document].
func (SelectionCriteria) Root() oma.Root { return root("selectionCriteria") }

// Root implements [oma.Document].
func (Subscription) Root() oma.Root { return root("nmsSubscription") }

// Root implements [oma.Document].
func (SubscriptionList) Root() oma.Root { return root("nmsSubscriptionList") }

// Root implements [oma.Document].
func (SubscriptionUpdate) Root() oma.Root { return root("nmsSubscriptionUpdate") }

// Root implements [oma.Document].
func (EventList) Root() oma.Root { return root("nmsEventList") }

// Root implements [oma.Document].
func (Empty) Root() oma.Root { return root("empty") }
