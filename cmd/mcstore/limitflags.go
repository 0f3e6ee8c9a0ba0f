package main

import (
	"github.com/spf13/pflag"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi"
	"mcstore.example/mcstore/internal/app"
)

func limitFlags(flags *pflag.FlagSet, c *app.Config) {
	box, defaults := &c.Limits, domain.DefaultLimits()
	limitFlag(flags, &box.PayloadBytes, "max-part-size", defaults.PayloadBytes, sizeUnit, "largest part of a payload, uploaded or fetched")
	limitFlag(flags, &box.Parts, "max-parts", defaults.Parts, countUnit, "most parts in one payload")
	limitFlag(flags, &box.Attributes, "max-attributes", defaults.Attributes, countUnit, "most attributes of one object")
	limitFlag(flags, &box.AttributeBytes, "max-attributes-size", defaults.AttributeBytes, sizeUnit, "most text in the attributes of one object")
	limitFlag(flags, &box.Folders, "max-folders", defaults.Folders, countUnit, "most folders in one box")
	limitFlag(flags, &box.FolderDepth, "max-folder-depth", defaults.FolderDepth, countUnit, "most levels of folders")
	optionalLimitFlag(flags, &box.Quota.Bytes, "quota-size", sizeUnit, "most payload in a box that has no quota of its own (default no limit)")
	optionalLimitFlag(flags, &box.Quota.Objects, "quota-objects", countUnit, "most objects in a box that has no quota of its own (default no limit)")

	nms := &c.HTTP.NMS
	limitFlag(flags, &nms.MaxUploadBytes, "max-upload-size", httpapi.DefaultMaxUploadBytes, sizeUnit, "largest request with attachments")
	limitFlag(flags, &nms.MaxPageEntries, "max-page-entries", httpapi.DefaultMaxPageEntries, countUnit, "most objects or folders in one answer")
	limitFlag(flags, &nms.MaxBulkItems, "max-bulk-items", httpapi.DefaultMaxBulkItems, countUnit, "most items in one bulk, copy or move request")
	limitFlag(flags, &nms.MaxCriteria, "max-criteria", httpapi.DefaultMaxCriteria, countUnit, "most criteria in one search")

	web := &c.HTTP.Limits
	limitFlag(flags, &web.MaxDocumentBytes, "max-document-size", httpapi.DefaultMaxDocumentBytes, sizeUnit, "largest JSON or XML document in a request")
	limitFlag(flags, &web.StallTimeout, "stall-timeout", httpapi.DefaultStallTimeout, durationUnit, "longest pause in an upload or a download")
	limitFlag(flags, &web.MinUploadRate, "min-upload-rate", httpapi.DefaultMinUploadRate, sizeUnit, "least that an upload must bring each second, sustained")
	limitFlag(flags, &web.RequestRate, "max-request-rate", httpapi.DefaultRequestRate, countUnit, "most requests a second from one identity")
	limitFlag(flags, &web.ServerRequestRate, "max-server-request-rate", httpapi.DefaultServerRequestRate, countUnit, "most requests a second from one MCData server")
	limitFlag(flags, &web.MaxInFlightRequests, "max-in-flight-requests", httpapi.DefaultMaxInFlightRequests, countUnit, "most requests under way, apart from long polls and WebSockets; a user may have a quarter")
	limitFlag(flags, &web.MaxInFlightBytes, "max-in-flight-size", httpapi.DefaultMaxInFlightBytes, sizeUnit, "most of documents and small parts in all requests under way; a user may have a quarter")
}
