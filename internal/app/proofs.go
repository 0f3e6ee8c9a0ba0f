package app

import (
	"context"

	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/projections/proof"
)

func (a *App) startProofs(context.Context) error {
	s := a.Storage
	signer, err := merkle.NewSigner(s.Keys.Derive)
	a.Proofs = &proof.Prover{Pool: s.Pool, Runner: a.runner, Log: s.Log, Journal: s.Journal, Vault: s.Vault, Signer: signer, Head: a.Mailbox.Head}
	return err
}
