package admin_test

import (
	"bytes"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
	"mcstore.example/mcstore/projections/mailbox"
)

func TestRetention(t *testing.T) {
	var clock clock
	// The 2nd of a month, so that the test knows which deposits share a key.
	now := time.Now().UTC()
	clock.skip(time.Until(time.Date(now.Year(), now.Month()+1, 2, 0, 0, 0, 0, time.UTC)))
	node := storetest.Start(t, clock.drive, func(c *app.Config) { c.Limits.Retention = 30 })
	second := node.AnotherNode()
	sweep := func() {
		t.Helper()
		var errs [2]error
		var both sync.WaitGroup
		both.Go(func() { errs[0] = node.Commands.Sweep(t.Context()) })
		both.Go(func() { errs[1] = second.Commands.Sweep(t.Context()) })
		both.Wait()
		check(t, errors.Join(errs[:]...))
	}
	b, held, kept := open(t, node, "default"), open(t, node, "held"), open(t, node, "kept")
	old, deleted, heldObject, keptObject := b.deposit(large("old")), b.deposit("deleted"), held.deposit("held"), kept.deposit("kept")
	b.delete(deleted)
	held.manage(http.MethodPut, "/holds/one", reason).Want(http.StatusCreated)
	held.manage(http.MethodPut, "/holds/two", reason).Want(http.StatusCreated)
	kept.manage(http.MethodPut, "/retention", `{"days":0}`).Want(http.StatusNoContent)

	clock.skip(20 * day)
	young, oldCopy := b.deposit("young"), b.copy(old)[0]
	b.acknowledge(old, "sip:ladder@fire.example")
	sweep()
	b.wantText(old, large("old"))

	clock.skip(15 * day)
	youngest := b.deposit("next month")
	held.manage(http.MethodDelete, "/holds/one", "").Want(http.StatusNoContent)
	due, err := node.Holdings.RetentionDue(t.Context(), clock.now(), 30)
	if check(t, err); len(due) != 1 || due[0] != b.id {
		t.Errorf("due: got %v, want only %s", due, b.id)
	}
	sweep()
	b.wantGone(old, oldCopy)
	equal(t, "auditors find what retention took", b.auditorFinds("old", old), false)
	equal(t, "auditors find what it kept", b.auditorFinds("young", young), true)
	b.wantText(young, "young")
	held.wantText(heldObject, "held")
	kept.wantText(keptObject, "kept")
	equal(t, "rows", b.rows(), rows{contents: 2})
	equal(t, "blobs", len(storedBlobs(t, node)), 0)
	equal(t, "restorable objects", len(decode[admin.DeletedList](t, b.manage(http.MethodGet, "/deleted", "")).Objects), 0)
	restored := decode[admin.RestoreList](t, b.manage(http.MethodPost, "/restore", `{"objects":["`+deleted+`"]}`))
	equal(t, "restoring what retention took", restored.Objects[0].Outcome, "refused")
	revision := b.summary().Revision
	sweep()
	equal(t, "revision after a sweep with nothing due", b.summary().Revision, revision)

	// The blob is gone and the key of its month is not.
	equal(t, "secrets", b.secrets(), 5)
	b.verify()
	second.Stop()
	equal(t, "alarms in a rebuild", alarmsDuring(node.Rebuild), 0)
	second.Resume()
	equal(t, "rows after a rebuild", b.rows(), rows{contents: 2})

	oneObject := admin.DryRun{DryRun: true, Through: 2, Present: admin.Usage{Objects: 1, Bytes: 4}}
	equal(t, "dry release", decode[admin.DryRun](t, held.manage(http.MethodDelete, "/holds/two?dryRun=true", "")), oneObject)
	equal(t, "dry default", decode[admin.DryRun](t, kept.manage(http.MethodDelete, "/retention?dryRun=true", "")), oneObject)
	equal(t, "dry 40 days", decode[admin.DryRun](t, kept.manage(http.MethodPut, "/retention?dryRun=true", `{"days":40}`)), admin.DryRun{DryRun: true})
	held.manage(http.MethodDelete, "/holds/two", "").Want(http.StatusNoContent)
	kept.manage(http.MethodPut, "/retention", `{"days":40}`).Want(http.StatusNoContent)
	clock.skip(16 * day)
	sweep()
	held.wantGone(heldObject)
	kept.wantGone(keptObject)
	b.wantGone(young)
	b.wantText(youngest, "next month")
	storetest.Eventually(t, "only the key of the second month opens", func() bool { return b.secrets()+held.secrets() == 1 })
	b.verify()
}

// A hash of a word gives the word away, so it must go even from a segment that stays.
func TestRetentionTakesWordsOutOfTheIndex(t *testing.T) {
	var clock clock
	node := storetest.Start(t, clock.drive, func(c *app.Config) { c.Limits.Retention = 30 })
	b := open(t, node, "indexed")
	b.deposit("bygone")
	clock.skip(20 * day)
	var segmentful strings.Builder
	for i := range 40_000 {
		fmt.Fprintf(&segmentful, "%x ", i)
	}
	b.deposit(segmentful.String() + "recent")
	listed := func(word string) (found bool) {
		criterion, err := domain.ParseCriterion("WholeWord", "", word)
		check(t, err)
		check(t, node.Storage.Pool.QueryRow(t.Context(), `SELECT EXISTS (SELECT FROM search.chunks WHERE position($1 IN data) > 0)`,
			[]byte(mailbox.IndexTerms(b.id, []domain.Criterion{criterion}))).Scan(&found))
		return found
	}
	storetest.Eventually(t, "both messages are in a segment", func() bool { return listed("bygone") && listed("recent") })
	clock.skip(15 * day)
	check(t, node.Commands.Sweep(t.Context()))
	equal(t, "the removed word is listed", listed("bygone"), false)
	equal(t, "the kept word is listed", listed("recent"), true)
	b.verify()
}

func TestSweeperDestroysThePresentKeyOfAnEmptiedBox(t *testing.T) {
	var clock clock
	node := storetest.Start(t, clock.drive, func(c *app.Config) { c.Retention.SweepInterval = 20 * time.Millisecond })
	b, other := open(t, node, "brief"), open(t, node, "other")
	object, untouched := b.deposit("brief"), other.deposit("no retention by default")
	b.manage(http.MethodPut, "/retention", `{"days":1,"reason":"made-up"}`).Want(http.StatusNoContent)
	clock.skip(day)
	storetest.Eventually(t, "the key is destroyed", func() bool { return b.secrets() == 0 })
	b.wantGone(object)
	b.wantText(b.deposit("afterwards"), "afterwards")
	other.wantText(untouched, "no retention by default")
}

func TestRebuildSkipsALostBlobLoudly(t *testing.T) {
	node := storetest.Start(t)
	b := open(t, node, "damaged")
	lost, intact := b.deposit(large("lost")), b.deposit("intact")
	check(t, node.Storage.Vault.Delete(t.Context(), storedBlobs(t, node)[0]))
	equal(t, "alarms", alarmsDuring(node.Rebuild), 1)
	b.owner.Do(http.MethodGet, b.nms("/objects/"+lost), "").Want(http.StatusOK)
	b.wantText(intact, "intact")
}

func TestRebuildSkipsADamagedBlobInEveryReadModel(t *testing.T) {
	node := storetest.Start(t)
	b := open(t, node, "damaged")
	b.depositPart("message/cpim", large("damaged"))
	intact := b.deposit("intact")
	files, err := filepath.Glob(filepath.Join(node.Config.Storage.DataDir, "blobs", "payloads", "*", "*"))
	check(t, err)
	check(t, os.Truncate(files[0], 100))
	equal(t, "alarms", alarmsDuring(node.Rebuild), 1)
	equal(t, "auditors find the next message", b.auditorFinds("intact", intact), true)
}

// Small events can name any amount of text, which one transaction could not hold.
func TestRebuildCutsABatchOfLargeTexts(t *testing.T) {
	node := storetest.Start(t)
	b := open(t, node, "wordy")
	var last string
	for range 3 {
		last = b.deposit("report" + strings.Repeat(" ", 3<<20))
	}
	node.Rebuild()
	var transactions int
	check(t, node.Storage.Pool.QueryRow(t.Context(), `SELECT count(DISTINCT xmin::text) FROM mailbox.contents`).Scan(&transactions))
	equal(t, "transactions", transactions, 2)
	equal(t, "auditors find the last text", b.auditorFinds("report", last), true)
	b.verify()
}

// alarmsDuring counts the errors logged about a payload while a node is restarted.
func alarmsDuring(work func()) int {
	var log lockedBuffer
	defer slog.SetDefault(slog.Default())
	slog.SetDefault(slog.New(slog.NewTextHandler(&log, &slog.HandlerOptions{Level: slog.LevelError})))
	work()
	log.Lock()
	defer log.Unlock()
	return strings.Count(log.text.String(), "a payload is missing")
}

type lockedBuffer struct {
	sync.Mutex
	text bytes.Buffer
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.Lock()
	defer b.Unlock()
	return b.text.Write(p)
}
