// Package proofapi serves the part of /audit/v1 that can be checked without trusting the store:
// checkpoints, proofs and evidence bundles.
package proofapi

import (
	"net/http"

	"golang.org/x/mod/sumdb/tlog"

	"mcstore.example/mcstore/httpapi/internal/rest"
	"mcstore.example/mcstore/projections/proof"
)

type plainText struct {
	Text []byte `status:"200" contentType:"text/plain; charset=utf-8"`
}

type api struct{ prover *proof.Prover }

// Register adds the operations of the API.
func Register(server *rest.Server, prover *proof.Prover) {
	a := &api{prover}
	store := rest.Group{Server: server, Prefix: "/audit/v1", Tag: "Evidence", Style: rest.PlainJSON}
	rest.Handle(store, rest.Operation{
		ID: "getPublicKey", Method: http.MethodGet, Path: "/key", Access: rest.ByAuditor | rest.ByAdmin,
		Summary:     "Get the store's public key",
		Description: "It checks checkpoints and evidence bundles, and never changes. Keep a copy outside the store.",
	}, a.key)
	rest.Handle(store, rest.Operation{
		ID: "getCheckpoint", Method: http.MethodGet, Path: "/checkpoint", Access: rest.ByAuditor | rest.ByAdmin,
		Summary:     "Get a signed checkpoint",
		Description: "It covers every write acknowledged so far. Whoever keeps it can later detect any change to that history.",
	}, a.checkpoint)
	rest.Handle(store, rest.Operation{
		ID: "proveConsistency", Method: http.MethodGet, Path: "/consistency", Access: rest.ByAuditor | rest.ByAdmin,
		Summary:     "Prove that the log has only grown",
		Description: "An RFC 6962 consistency proof from the tree of an earlier checkpoint.",
	}, a.consistency)

	box := store
	box.Prefix += "/boxes/{boxId}"
	a.registerBoxes(box)
}

func (a *api) key(*rest.Call, *rest.NoParams) (plainText, error) {
	return plainText{[]byte(a.prover.Key().String() + "\n")}, nil
}

func (a *api) checkpoint(c *rest.Call, _ *rest.NoParams) (plainText, error) {
	checkpoint, err := a.prover.Checkpoint(c.Context())
	return plainText{checkpoint.Signed}, err
}

type consistencyParams struct {
	From int64 `query:"from" required:"true" minimum:"0" doc:"The size of the earlier tree: the second line of its checkpoint."`
	Size int64 `query:"size" minimum:"1" doc:"The size of the later tree. The default is the present one."`
}

type consistencyProof struct {
	Proof      []string `json:"proof" doc:"Hashes in base64."`
	Checkpoint string   `json:"checkpoint" doc:"Of the later tree."`
}

func (a *api) consistency(c *rest.Call, p *consistencyParams) (consistencyProof, error) {
	hashes, checkpoint, err := a.prover.Consistency(c.Context(), p.From, p.Size)
	if err != nil {
		return consistencyProof{}, err
	}
	return consistencyProof{inBase64(hashes), string(checkpoint.Signed)}, nil
}

func inBase64(hashes []tlog.Hash) []string {
	texts := make([]string, len(hashes))
	for i, hash := range hashes {
		texts[i] = hash.String()
	}
	return texts
}
