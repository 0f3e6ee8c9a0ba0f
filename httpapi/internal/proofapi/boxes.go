package proofapi

import (
	"errors"
	"net/http"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/projections/audit"
)

func (a *api) registerBoxes(g rest.Group) {
	rest.Handle(g, rest.Operation{
		ID: "proveInclusion", Method: http.MethodGet, Path: "/inclusion", Access: rest.ByAuditor,
		Summary:     "Prove that an event is in the log",
		Description: "The event as stored, with an RFC 6962 inclusion proof.",
	}, a.inclusion)
	rest.Handle(g, rest.Operation{
		ID: "checkChain", Method: http.MethodGet, Path: "/chain", Access: rest.ByAuditor,
		Summary:     "Check the history of a box",
		Description: "The store reads every event of the box, and checks it against the one before and against the tree. The answer is the verdict, good or bad.",
	}, a.chain)
	rest.Handle(g, rest.Operation{
		ID: "exportEvidence", Method: http.MethodGet, Path: "/export", Access: rest.ByAuditor,
		Summary:     "Download an evidence bundle",
		Description: "A ZIP of the box or of a period, which `mcstore verify` checks offline. If the export fails on the way, the connection is cut.",
	}, a.export)
}

type inclusionParams struct {
	Revision uint64 `query:"revision" required:"true" minimum:"1" doc:"The event."`
	Size     int64  `query:"size" minimum:"1" doc:"The size of the tree. The default is the present one."`
}

type inclusionProof struct {
	Event      string   `json:"event" doc:"The stored bytes, which are the leaf."`
	Index      int64    `json:"index" doc:"Of the leaf, from 0."`
	Proof      []string `json:"proof" doc:"Hashes in base64."`
	Checkpoint string   `json:"checkpoint"`
}

func (a *api) inclusion(c *rest.Call, p *inclusionParams) (inclusionProof, error) {
	in, err := a.prover.Inclusion(c.Context(), c.Box, p.Revision, p.Size)
	if err != nil {
		return inclusionProof{}, explained(err)
	}
	return inclusionProof{string(in.Event), in.Index, inBase64(in.Proof), string(in.Checkpoint.Signed)}, nil
}

// explained shows an auditor a fault in the history, which is no secret from them.
func explained(err error) error {
	if bad, ok := errors.AsType[*journal.BadEvent](err); ok {
		return rest.NewError(http.StatusInternalServerError, "SVC2000", "The following service error occurred: %1. Error code is %2", bad.Error(), "bad-event")
	}
	return err
}

type chainCheck struct {
	Verified   bool        `json:"verified"`
	Events     uint64      `json:"events"`
	Hash       string      `json:"hash" doc:"The SHA-256 of the last event."`
	Fault      *chainFault `json:"fault,omitempty" doc:"The first one."`
	Checkpoint string      `json:"checkpoint"`
}

type chainFault struct {
	Revision uint64 `json:"revision"`
	Reason   string `json:"reason"`
}

func (a *api) chain(c *rest.Call, _ *rest.NoParams) (chainCheck, error) {
	check, err := a.prover.CheckChain(c.Context(), c.Box)
	if err != nil {
		return chainCheck{}, err
	}
	answer := chainCheck{Verified: check.Fault == nil, Events: check.Events, Hash: check.Hash.String(), Checkpoint: string(check.Checkpoint.Signed)}
	if check.Fault != nil {
		answer.Fault = &chainFault{check.Fault.Revision, check.Fault.Reason}
	}
	return answer, nil
}

type exportParams struct {
	From  string `query:"from" doc:"The start of the period, in RFC 3339."`
	Until string `query:"until" doc:"The period ends just before this time."`
}

type bundle struct {
	Disposition string      `header:"Content-Disposition"`
	ZIP         rest.Stream `status:"200" contentType:"application/zip"`
}

func (a *api) export(c *rest.Call, p *exportParams) (bundle, error) {
	period, err := audit.ParsePeriod(p.From, p.Until)
	if err != nil {
		return bundle{}, err
	}
	export, err := a.prover.Export(c.Context(), c.Box, period.From, period.Until, c.Actor.ID)
	if err != nil {
		return bundle{}, explained(err)
	}
	return bundle{Disposition: `attachment; filename="` + export.FileName + `"`, ZIP: func() error {
		c.Header().Set("Content-Type", "application/zip")
		c.Header().Set("Cache-Control", "no-store")
		if c.Request.Method == http.MethodHead {
			return nil
		}
		return explained(export.Write(c.Context(), c.Writer()))
	}}, nil
}
