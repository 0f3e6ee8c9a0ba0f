package app

import (
	"context"

	"mcstore.example/mcstore/internal/evidence/merkle"
	"mcstore.example/mcstore/internal/storage/guard"
	"mcstore.example/mcstore/projections/verify"
)

// PublicKey checks the store's checkpoints and evidence bundles.
func (s *Storage) PublicKey() (merkle.Key, error) {
	signer, err := merkle.NewSigner(s.Keys.Derive)
	if err != nil {
		return merkle.Key{}, err
	}
	return signer.Key, nil
}

// Verify checks the whole store, and changes nothing. Nodes may be running on it.
func (s *Storage) Verify(ctx context.Context, earlier []merkle.Checkpoint, progress Progress) (verify.Report, error) {
	report, err := verify.Run(ctx, verify.Store{
		Pool: s.Pool, Log: s.Log, Journal: s.Journal, Vault: s.Vault, Projections: s.projections(s.Pool, true), Progress: progress,
	}, earlier)
	if s.Damage != nil {
		report.Faults = append(report.Faults, s.Damage)
	}
	if err != nil {
		return report, err
	}
	state, err := guard.Read(ctx, s.Blobs)
	if paused := state.Err(); paused != nil {
		report.Warnings = append(report.Warnings, paused.Error())
	}
	return report, err
}
