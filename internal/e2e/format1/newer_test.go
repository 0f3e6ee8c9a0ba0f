package format1_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/eventlog"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func wantRefusal(t *testing.T, what string, config app.Config, want error) {
	t.Helper()
	node, err := app.Start(t.Context(), config)
	if err == nil {
		check(t, node.Close())
	}
	if !errors.Is(err, want) || !strings.Contains(err.Error(), "newer mcstore") {
		t.Errorf("start on %s: got %v, want %q", what, err, want)
	}
}

func TestANewerSchemaIsRefused(t *testing.T) {
	t.Parallel()
	s := storetest.Start(t)
	s.Stop()
	database, err := postgres.Connect(t.Context(), s.Config.Storage.Postgres)
	check(t, err)
	defer database.Close()
	rows, _ := database.Query(t.Context(), `SELECT schemaname FROM pg_tables WHERE tablename = 'schema_version'`)
	schemas, err := pgx.CollectRows(rows, pgx.RowTo[string])
	if err != nil || len(schemas) == 0 {
		t.Fatalf("got the schemas %v, %v; want some", schemas, err)
	}
	for _, schema := range schemas {
		_, err := database.Exec(t.Context(), `INSERT INTO `+schema+`.schema_version (version_id, is_applied) VALUES (9999, true)`)
		check(t, err)
		wantRefusal(t, "a newer schema "+schema, s.Config, postgres.ErrNewerSchema)
		_, err = database.Exec(t.Context(), `DELETE FROM `+schema+`.schema_version WHERE version_id = 9999`)
		check(t, err)
	}
	s.Resume()
}

func TestANewerEventIsRefused(t *testing.T) {
	t.Parallel()
	for name, newer := range map[string]struct {
		version   int
		eventType string
	}{"version": {9999, "BoxCreated"}, "type": {1, "NotYetInvented"}} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			s := storetest.Start(t)
			s.StopUnchecked()
			storage, err := app.OpenStorage(t.Context(), s.Config.Storage, app.OpenExisting)
			check(t, err)
			box, err := domain.ParseMCDataID(ann)
			check(t, err)
			id, stream := uuid.New(), journal.Stream(box)
			data := fmt.Appendf(nil, `{"version":%d,"id":%q,"stream":%q,"revision":1,"type":%q,"time":"2026-01-01T00:00:00Z","data":{}}`,
				newer.version, id, stream, newer.eventType)
			_, err = storage.Log.Append(t.Context(), stream, 0, []eventlog.Event{{ID: id, Type: newer.eventType, Data: data}})
			check(t, errors.Join(err, storage.Close()))
			wantRefusal(t, "an event of a newer "+name, s.Config, journal.ErrNewerFormat)
		})
	}
}
