package proof_test

import (
	"bytes"
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/jackc/pgx/v5"

	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/eventlog/journal"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/verify"
)

// unlock is what the owner of the database can always do.
const unlock = `ALTER TABLE log.events DISABLE TRIGGER append_only`

func execute(t testing.TB, config app.StorageConfig, statements ...string) {
	t.Helper()
	conn, err := pgx.Connect(t.Context(), config.Postgres)
	check(t, err)
	defer conn.Close(t.Context())
	_, err = conn.Exec(t.Context(), strings.Join(statements, ";\n"))
	check(t, err)
}

func event(box string, revision int) string {
	return fmt.Sprintf(`stream = 'box-%s' AND revision = %d`, box, revision)
}

// alter changes one byte, in the name of the actor.
func alter(box string, revision int) string {
	return `UPDATE log.events SET data = set_byte(data, position('"actor":"' IN data) + 8, 88) WHERE ` + event(box, revision)
}

func swap(a, b string) string {
	return fmt.Sprintf(`UPDATE log.events SET position = position - (SELECT sum(position) FROM log.events WHERE %[1]s OR %[2]s) WHERE %[1]s OR %[2]s;
		UPDATE log.events SET position = -position WHERE position < 0`, a, b)
}

func wantFirstFault(t testing.TB, report verify.Report, want string) {
	t.Helper()
	if len(report.Faults) == 0 || !strings.Contains(report.Faults[0].Error(), want) {
		t.Errorf("got the faults %q, want the first to have %q", report.Faults, want)
	}
}

func TestTamperingIsFoundAndLocated(t *testing.T) {
	s := storetest.Start(t)
	for i := range 4 {
		deposit(s, ann, large(fmt.Sprint("to ann ", i)), "Conversation-ID", "c1")
		id := deposit(s, bob, fmt.Sprint("to bob ", i))
		s.As(tokens.User, bob).Do(http.MethodPut, storetest.Box(bob)+"/objects/"+id+"/flags/%5CSeen", "")
	}
	kept := checkpointOf(t, s)
	s.Restart() // which brings every read model up to the log
	s.Stop()
	config := s.Config.Storage
	wantSound(t, config, kept)

	var save, restore []string
	for i, table := range []string{"log.events", "proof.tiles", "projections.checkpoints", "mailbox.objects", "mailbox.contents", "audit.events"} {
		save = append(save, fmt.Sprintf(`CREATE TABLE saved%d AS TABLE %s`, i, table))
		restore = append(restore, fmt.Sprintf(`DELETE FROM %[2]s; INSERT INTO %[2]s TABLE saved%[1]d`, i, table))
	}
	execute(t, config, append(save, unlock)...)
	const dropTree = `DELETE FROM proof.tiles; DELETE FROM projections.checkpoints WHERE name = 'proof';`
	for _, tc := range []struct{ name, sql, want string }{
		{"an altered event", alter(ann, 3), "event 3 of box-" + ann},
		{"the last event of a box altered", alter(ann, 5), "event 5 of box-" + ann},
		{"an altered event and no tree", dropTree + alter(ann, 3), "event 3 of box-" + ann},
		{"an event that is no JSON", `UPDATE log.events SET data = 'x' WHERE ` + event(bob, 2), "event 2 of box-" + bob},
		{"an altered type", `UPDATE log.events SET type = 'Other' WHERE ` + event(bob, 2), "event 2 of box-" + bob},
		{"a removed event", `DELETE FROM log.events WHERE ` + event(ann, 3), "event 3 of box-" + ann},
		{"events of a box reordered", swap(event(ann, 3), event(ann, 4)), "event 3 of box-" + ann},
		{"events of two boxes reordered", swap(event(ann, 3), event(bob, 4)), "event 4 of box-" + bob},
		{"a box cut short", `DELETE FROM log.events WHERE ` + event(ann, 5), "event 5 of box-" + ann},
		{"the log cut short", `DELETE FROM log.events WHERE position >= (SELECT position FROM log.events WHERE ` + event(bob, 9) + `)`, "event 9 of box-" + bob},
		{"a whole box removed", `DELETE FROM log.events WHERE stream = 'box-` + bob + `'`, "event 1 of box-" + bob},
		{"the whole log removed", `DELETE FROM log.events`, "event 1 of box-" + ann},
		{"a wide gap in the positions", `UPDATE log.events SET position = position + 5000 WHERE position > 4`, "the stored tree"},
		{"an altered tile", `UPDATE proof.tiles SET hashes = substr(hashes, 1, 64)`, "the stored tree"},
		{"an altered row", `UPDATE mailbox.objects SET seen = NOT seen WHERE content = 2`, "in mailbox.objects"},
		{"altered content in a row", `UPDATE mailbox.contents SET content = '{}' WHERE revision = 2`, "was altered"},
		{"a removed row", `DELETE FROM audit.events WHERE revision = 2`, "is missing"},
		{"an added row", `INSERT INTO audit.events SELECT box, 99, time, type, actor FROM audit.events LIMIT 1`, "follows from no event"},
		{"a read model ahead of the log", `UPDATE projections.checkpoints SET position = 9999 WHERE name = 'audit'`, "another history"},
	} {
		t.Run(tc.name, func(t *testing.T) {
			execute(t, config, tc.sql)
			defer execute(t, config, restore...)
			wantFirstFault(t, verdict(t, config), tc.want)
		})
	}

	for name, pattern := range map[string]string{"blob": "payloads/*/*", "key": "keys/boxes/*/*"} {
		t.Run("an altered or lost "+name, func(t *testing.T) {
			files, err := filepath.Glob(filepath.Join(config.DataDir, "blobs", pattern))
			check(t, err)
			sound, err := os.ReadFile(files[0])
			check(t, err)
			defer func() { check(t, os.WriteFile(files[0], sound, 0o600)) }()
			altered := bytes.Clone(sound)
			altered[40] ^= 1
			check(t, os.WriteFile(files[0], altered, 0o600))
			wantFirstFault(t, verdict(t, config), "damaged")
			check(t, os.Remove(files[0]))
			wantFirstFault(t, verdict(t, config), map[string]string{"blob": "no such blob", "key": "key missing"}[name])
		})
	}

	t.Run("a rewrite of everything shows only against a checkpoint", func(t *testing.T) {
		wantSound(t, config, kept)
		rewrite(t, config)
		wantSound(t, config)
		wantFirstFault(t, verdict(t, config, kept), "history was rewritten")

		execute(t, config, `DELETE FROM log.events WHERE position > 4`)
		withStorage(t, config, func(storage *app.Storage) {
			_, err := storage.AcceptOlderCopy(t.Context())
			check(t, err)
			check(t, storage.Rebuild(t.Context(), false, quietly))
		})
		wantSound(t, config)
		wantFirstFault(t, verdict(t, config, kept), "history was lost")
	})
}

// rewrite blames ann's second event on someone else, and covers its tracks.
func rewrite(t *testing.T, config app.StorageConfig) {
	execute(t, config, alter(ann, 2))
	withStorage(t, config, func(storage *app.Storage) {
		records, err := storage.Log.Read(t.Context(), "box-"+ann, 0, 100)
		check(t, err)
		var previous [sha256.Size]byte
		for _, record := range records {
			envelope, err := journal.Parse(record)
			check(t, err)
			data := bytes.Replace(record.Data, []byte(envelope.Previous.String()), hex.AppendEncode(nil, previous[:]), 1)
			_, err = storage.Pool.Exec(t.Context(), `UPDATE log.events SET data = $1 WHERE position = $2`, data, int64(record.Position))
			check(t, err)
			previous = sha256.Sum256(data)
		}
		check(t, storage.Rebuild(t.Context(), false, quietly))
	})
}
