package admin_test

import (
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"mcstore.example/mcstore/commands"
	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestErasure(t *testing.T) {
	storetest.OnEachLog(t, func(t *testing.T, node *storetest.Store) {
		second := node.AnotherNode()
		b, elsewhere, neighbour := open(t, node, "erased"), open(t, second, "erased"), open(t, node, "neighbour")
		small, own, shared, deleted := elsewhere.deposit("small"), b.deposit(large("own")), b.deposit(large("shared")), b.deposit("deleted")
		theirs := neighbour.deposit(large("shared"))
		_, err := node.Commands.Deposit(t.Context(), b.target(), node.Commands.NewUpload(), commands.Deposit{IdempotencyKey: "once"})
		check(t, err)
		b.acknowledge(small, "sip:ladder@fire.example")
		b.delete(deleted)
		before := rows{contents: 5, blobs: 2, fingerprints: 1, links: 1, receipts: 1}
		equal(t, "secrets on the second node", elsewhere.secrets(), 6)

		equal(t, "auditors find the deleted object", b.auditorFinds("deleted", deleted), true)

		revision := b.summary().Revision
		equal(t, "dry run", decode[admin.DryRun](t, b.manage(http.MethodPost, "/erasure?dryRun=true", reason)), admin.DryRun{
			DryRun: true, Through: revision, Present: b.summary().Usage, Deleted: admin.Usage{Objects: 1, Bytes: 7},
		})
		equal(t, "rows after the dry run", b.rows(), before)

		equal(t, "erasure", decode[admin.Erasure](t, b.manage(http.MethodPost, "/erasure", reason)).Through, revision)
		equal(t, "rows", b.rows(), rows{})
		equal(t, "secrets", b.secrets(), 0)
		equal(t, "blobs", len(storedBlobs(t, node)), 1)
		elsewhere.wantGone(small, own, shared)
		equal(t, "auditors find the deleted object", elsewhere.auditorFinds("deleted", deleted), false)
		storetest.Eventually(t, "the second node has forgotten the key", func() bool { return elsewhere.secrets() == 0 })

		later := elsewhere.deposit(large("own")) // its writer still has the head from before the erasure
		second.Stop()
		node.Rebuild()
		equal(t, "rows after a rebuild", b.rows(), rows{contents: 1, blobs: 1})
		b.wantGone(small, own, shared)
		b.wantText(later, large("own"))
		neighbour.wantText(theirs, large("shared"))

		b.erase()
		equal(t, "secrets after a second erasure", b.secrets(), 0)
	})
}

func TestHoldRacingErasure(t *testing.T) {
	node := storetest.Start(t)
	second := node.AnotherNode()
	for i := range 8 {
		b, elsewhere := open(t, node, fmt.Sprint("race", i)), open(t, second, fmt.Sprint("race", i))
		object := b.deposit("evidence")
		var hold, erasure storetest.Answer
		var both sync.WaitGroup
		both.Go(func() { hold = elsewhere.manage(http.MethodPut, "/holds/case", reason) })
		both.Go(func() { erasure = b.manage(http.MethodPost, "/erasure", reason) })
		both.Wait()
		hold.Want(http.StatusCreated)
		switch erased, held := b.first("BoxErased"), b.first("HoldPlaced"); {
		case erased == 0:
			erasure.Want(http.StatusConflict)
			b.wantText(object, "evidence")
		case erased < held:
			erasure.Want(http.StatusOK)
			b.wantGone(object)
		default:
			t.Errorf("erased at revision %d, under the hold of revision %d", erased, held)
		}
	}
}

func TestInterruptedErasureIsFinished(t *testing.T) {
	node := storetest.Start(t)
	b := open(t, node, "large")
	first := b.deposit(large("first"))
	for copies := []string{first}; len(copies) <= 2*domain.StepSize; {
		copies = append(copies, b.copy(copies...)...)
	}
	_, err := node.Commands.DepositAll(t.Context(), b.target(), node.Commands.NewUpload(), make([]commands.Deposit, domain.PurgeStep+5))
	check(t, err)

	// Only the order reaches the log, as when a node dies right after deciding it.
	head, err := node.Mailbox.Head(t.Context(), b.id)
	check(t, err)
	node.Stop()
	storage, err := app.OpenStorage(t.Context(), node.Config.Storage, app.OpenExisting)
	check(t, err)
	order := domain.NewBox(b.id, domain.Limits{}, head).Next(time.Now(), b.target().Actor, domain.BoxErased{Last: head.Revision, Reason: "made-up"})
	entry, err := storage.Journal.Encode(t.Context(), order)
	check(t, err)
	_, err = storage.Journal.Append(t.Context(), b.id, head.Revision, []domain.Entry{entry})
	check(t, errors.Join(err, storage.Close()))
	node.Resume()

	storetest.Eventually(t, "the erasure is finished", func() bool {
		unfinished, err := node.Holdings.UnfinishedRemovals(t.Context())
		return err == nil && len(unfinished) == 0
	})
	equal(t, "usage", b.summary().Usage, admin.Usage{})
	equal(t, "rows", b.rows(), rows{})
	equal(t, "secrets", b.secrets(), 0)
	equal(t, "blobs", len(storedBlobs(t, node)), 0)
}

// One box is erased while another's deposit of the same file has committed its blob and has no event yet.
func TestSharedBlobSurvivesErasure(t *testing.T) {
	node := storetest.Start(t)
	var pause atomic.Bool
	deciding, proceed := make(chan struct{}), make(chan struct{})
	second := node.AnotherNode(func(c *app.Config) {
		c.Now = func() time.Time {
			if pause.CompareAndSwap(true, false) {
				close(deciding)
				<-proceed
			}
			return time.Now()
		}
	})
	erased, depositing := open(t, node, "erased"), open(t, second, "depositing")
	erased.deposit(large("plan"))
	depositing.deposit("first")

	upload := second.Commands.NewUpload()
	body, err := upload.Add(t.Context(), strings.NewReader(large("plan")))
	check(t, err)
	var stored commands.ObjectResult
	var deposit sync.WaitGroup
	pause.Store(true)
	deposit.Go(func() {
		defer upload.Close()
		content := domain.Content{Payload: domain.Payload{Parts: []domain.Part{{ContentType: "text/plain", Body: body}}}}
		stored, err = second.Commands.Deposit(t.Context(), depositing.target(), upload, commands.Deposit{Content: content})
	})
	<-deciding
	erasure := erased.manage(http.MethodPost, "/erasure", reason)
	close(proceed)
	deposit.Wait()
	erasure.Want(http.StatusOK)
	check(t, err)
	depositing.wantText(stored.ID.String(), large("plan"))

	depositing.erase()
	equal(t, "blobs once neither box has the file", len(storedBlobs(t, node)), 0)
}
