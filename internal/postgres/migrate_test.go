package postgres_test

import (
	"errors"
	"fmt"
	"sync"
	"testing"
	"testing/fstest"

	"github.com/jackc/pgx/v5/pgxpool"

	"mcstore.example/mcstore/internal/postgres"
	"mcstore.example/mcstore/internal/testkit/pgtest"
)

func TestMain(m *testing.M) { pgtest.Main(m) }

const (
	createNotes = "CREATE TABLE notes.note (n int);"
	insertNote  = "INSERT INTO notes.note VALUES (1);"
)

func migrations(steps ...string) fstest.MapFS {
	files := fstest.MapFS{}
	for i, step := range steps {
		files[fmt.Sprintf("migrations/%03d_step.sql", i+1)] = &fstest.MapFile{Data: []byte("-- +goose Up\n" + step)}
	}
	return files
}

func wantNotesAfter(t *testing.T, pool *pgxpool.Pool, want int, steps ...string) {
	t.Helper()
	if err := postgres.Migrate(t.Context(), pool, "notes", migrations(steps...)); err != nil {
		t.Errorf("Migrate: %v", err)
	}
	var got int
	if err := pool.QueryRow(t.Context(), "SELECT count(*) FROM notes.note").Scan(&got); err != nil || got != want {
		t.Errorf("after %d migrations there are %d notes, %v; want %d", len(steps), got, err, want)
	}
}

func TestMigrateAppliesEachStepOnce(t *testing.T) {
	pool := pgtest.Pool(t)
	wantNotesAfter(t, pool, 1, createNotes, insertNote)
	wantNotesAfter(t, pool, 1, createNotes, insertNote)
	wantNotesAfter(t, pool, 2, createNotes, insertNote, insertNote)

	if err := postgres.Migrate(t.Context(), pool, "notes", migrations(createNotes)); !errors.Is(err, postgres.ErrNewerSchema) {
		t.Errorf("Migrate by an older release = %v; want ErrNewerSchema", err)
	}
	if _, err := pool.Exec(t.Context(), "DROP SCHEMA notes CASCADE"); err != nil {
		t.Fatal(err)
	}
	wantNotesAfter(t, pool, 0, createNotes)
}

func TestMigrateUndoesAFailedStep(t *testing.T) {
	pool := pgtest.Pool(t)
	if err := postgres.Migrate(t.Context(), pool, "notes", migrations(createNotes, insertNote+"\nSELECT 1/0;")); err == nil {
		t.Error("Migrate with a failing step succeeded")
	}
	wantNotesAfter(t, pool, 1, createNotes, insertNote)
}

func TestMigrateOnManyNodesAtOnce(t *testing.T) {
	pool := pgtest.Pool(t)
	var nodes sync.WaitGroup
	for range 6 {
		nodes.Go(func() { wantNotesAfter(t, pool, 1, createNotes, insertNote) })
	}
	nodes.Wait()
}
