package app

import (
	"context"

	"mcstore.example/mcstore/internal/evidence/accesslog"
	"mcstore.example/mcstore/projections"
	"mcstore.example/mcstore/projections/audit"
)

// auditConnections are apart from the users', so that a long search delays no device.
const auditConnections = 4

// startAudit comes before any listener, so that the access log closes after the last request.
func (a *App) startAudit(ctx context.Context) error {
	pool, err := projections.NewPool(ctx, a.Storage.Pool, auditConnections)
	if err != nil {
		return err
	}
	a.onClose(pool.Close)
	a.AccessLog = accesslog.Open(a.Storage.Log)
	a.onClose(a.AccessLog.Close)
	a.Audit = audit.NewReader(audit.Sources{
		Pool: pool, Runner: a.runner, Mailbox: a.Holdings, Index: a.index, Log: a.Storage.Log, Journal: a.Storage.Journal, AccessLog: a.AccessLog,
	})
	return nil
}
