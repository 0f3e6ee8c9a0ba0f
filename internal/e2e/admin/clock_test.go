package admin_test

import (
	"bytes"
	"errors"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"mcstore.example/mcstore/domain"
	"mcstore.example/mcstore/httpapi/admin"
	"mcstore.example/mcstore/httpapi/nms"
	"mcstore.example/mcstore/internal/app"
	"mcstore.example/mcstore/internal/auth/tokens"
	"mcstore.example/mcstore/internal/evidence/bundle"
	"mcstore.example/mcstore/internal/testkit/bintest"
	"mcstore.example/mcstore/internal/testkit/pgtest"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

const decade = 3653 * day

func keepFor30Days(c *app.Config) { c.Limits.Retention = 30 }

func (b box) wantPaused(causes string) {
	b.t.Helper()
	var got []string
	for _, pause := range decode[admin.Removals](b.t, b.admin.Do(http.MethodGet, "/admin/v1/removals", "")).Causes {
		got = append(got, pause.Cause)
	}
	equal(b.t, "causes of the pause", strings.Join(got, " "), causes)
	alerts := strings.Contains(string(b.admin.Do(http.MethodGet, "/metrics", "").Body), "\nmcstore_removals_paused 1\n")
	equal(b.t, "the metric of the pause", alerts, causes != "")
}

func (b box) wantSweepRefused() {
	b.t.Helper()
	if err := b.node.Commands.Sweep(b.t.Context()); !errors.Is(err, domain.ErrRemovalsPaused) {
		b.t.Errorf("sweep: got %v, want it paused", err)
	}
}

func (b box) resumeAndSweep() {
	b.t.Helper()
	b.admin.Do(http.MethodPost, "/admin/v1/removals/resume", reason).Want(http.StatusOK)
	check(b.t, b.node.Commands.Sweep(b.t.Context()))
}

func (b box) auditStore(path string) []byte {
	b.t.Helper()
	return b.node.As(tokens.Auditor, "sip:auditor@fire.example").Do(http.MethodGet, "/audit/v1"+path, "").Want(http.StatusOK).Body
}

func (b box) search(criterion string) nms.ObjectList {
	b.t.Helper()
	return decode[struct{ ObjectList nms.ObjectList }](b.t, b.owner.Do(http.MethodPost, b.nms("/objects/operations/search"),
		`{"selectionCriteria":{"searchCriteria":{"criterion":[`+criterion+`]}}}`)).ObjectList
}

func lists(list nms.ObjectList, object string) bool {
	for _, o := range list.Objects {
		if strings.HasSuffix(o.ResourceURL, object) {
			return true
		}
	}
	return false
}

func TestMessagesAfterAFastClockHaveTheirTrueTime(t *testing.T) {
	t.Parallel()
	for name, withRestarts := range map[string]bool{"while it runs": false, "between runs": true} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var c clock
			node := storetest.Start(t, c.drive, keepFor30Days)
			jump := func(d time.Duration) {
				if withRestarts {
					node.Stop()
					defer node.Resume()
				}
				c.jump(d)
			}
			b := open(t, node, "ann")
			early := b.deposit("early")
			b.wantPaused("")
			jump(decade)
			b.deposit("misdated")
			cursor := b.search(`{"type":"CreatedObjects","value":""}`).CreationCursor
			b.wantSweepRefused()
			b.wantText(early, "early")
			jump(-decade)
			b.wantPaused("clock")

			from := time.Now().UTC().Format(time.RFC3339Nano)
			late := b.deposit("later")
			b.deposit("latest")
			until := time.Now().Add(time.Hour).UTC().Format(time.RFC3339)
			period, inBox := "?from="+from+"&until="+until, "/boxes/"+url.PathEscape(b.id.String())
			for _, rebuilt := range []bool{false, true} {
				if rebuilt {
					node.Rebuild()
				}
				for _, path := range []string{"/search" + period, inBox + "/timeline" + period} {
					if found := string(b.auditStore(path)); !strings.Contains(found, late) || strings.Contains(found, early) {
						t.Errorf("%s: got %s, want %s and not %s", path, found, late, early)
					}
				}
			}
			equal(t, "found by date", lists(b.search(`{"type":"Date","value":"minDate=`+from+`&maxDate=`+until+`"}`), late), true)
			created := b.search(`{"type":"CreatedObjects","value":"` + cursor + `"}`)
			equal(t, "found from the fast clock's cursor", lists(created, late), true)
			last := b.deposit("last")
			created = b.search(`{"type":"CreatedObjects","value":"` + created.CreationCursor + `"}`)
			equal(t, "found from the next cursor", lists(created, last) && !lists(created, late), true)

			key, err := node.Storage.PublicKey()
			check(t, err)
			for _, query := range []string{"", period, "?from=" + until} {
				evidence := b.auditStore(inBox + "/export" + query)
				summary, err := bundle.Verify(bytes.NewReader(evidence), int64(len(evidence)), key)
				check(t, err)
				equal(t, "the bundle "+query+" has the later messages", summary.Last == summary.Head && summary.Events >= 3, query != "?from="+until)
			}
			verdict := bintest.Run(t, "verify", "--data", node.Config.Storage.DataDir, "--postgres", node.Config.Storage.Postgres)
			for _, want := range []string{"1 event dated in the future", "clock was set back", "removals are paused"} {
				if !strings.Contains(verdict, want) {
					t.Errorf("verify: got %s, want %q", verdict, want)
				}
			}

			b.resumeAndSweep()
			b.wantPaused("")
			b.wantText(early, "early")
			c.skip(31 * day)
			kept := b.deposit("kept")
			check(t, node.Commands.Sweep(t.Context()))
			b.wantGone(early, late) // the misdated one does not hold up those after it
			node.Rebuild()
			b.wantText(kept, "kept")
		})
	}
}

func TestANodeThatStartsSomeHoursFastIsNotTrusted(t *testing.T) {
	t.Parallel()
	node := storetest.Start(t)
	var fast clock
	fast.jump(12 * time.Hour)
	node.AnotherNode(fast.drive)
	b := open(t, node, "ann")
	b.wantPaused("clock")
	b.deposit("from the node whose clock is right")
	equal(t, "its event is in doubt", b.history()[1].ClockBehind, false)
}

func TestIDsOfAFastClockAreNotGivenOutAgain(t *testing.T) {
	t.Parallel()
	start := time.Now()
	var c clock
	node := storetest.Start(t, func(config *app.Config) {
		config.Now = func() time.Time { return start.Add(time.Duration(c.jumped.Load())) } // it stands still
	})
	b, ids := open(t, node, "ann"), map[string]bool{}
	for _, jump := range []time.Duration{time.Hour, day, -day - time.Hour, time.Hour, day} {
		c.jump(jump)
		kept, deleted := b.deposit("kept"), b.deposit("deleted")
		b.delete(deleted)
		ids[kept], ids[deleted] = true, true
		if off := b.ids(kept)[0].Time().Sub(node.Config.Now()).Abs(); off > time.Second {
			t.Errorf("after a jump of %s the id is %s from the clock", jump, off)
		}
	}
	equal(t, "distinct ids", len(ids), 10)
}

func TestASlowClockShortensNoRetention(t *testing.T) {
	t.Parallel()
	var c clock
	node := storetest.Start(t, c.drive, keepFor30Days)
	old, fresh := open(t, node, "ann"), open(t, node, "bob")
	before := old.deposit("before")
	c.jump(-decade)
	during, first := old.deposit("during"), fresh.deposit("first")
	c.jump(decade)
	old.wantPaused("clock")
	old.wantSweepRefused()
	since := "/boxes/" + url.PathEscape(old.id.String()) + "/timeline?from=" + time.Now().Add(-time.Hour).UTC().Format(time.RFC3339)
	if found := string(old.auditStore(since)); !strings.Contains(found, before) || !strings.Contains(found, during) {
		t.Errorf("the last hour: got %s, want %s and %s", found, before, during)
	}
	old.resumeAndSweep()
	c.skip(29 * day)
	check(t, node.Commands.Sweep(t.Context()))
	node.Rebuild()
	old.wantText(before, "before")
	old.wantText(during, "during")
	fresh.wantText(first, "first")
	c.skip(2 * day)
	check(t, node.Commands.Sweep(t.Context()))
	old.wantGone(before, during)
	fresh.wantGone(first)
}

// Retention that ran on a fast clock has destroyed the key of the present month, and marked every month until then as spent.
func TestABoxOutlivesAFastClockThatWasConfirmed(t *testing.T) {
	t.Parallel()
	var c clock
	node := storetest.Start(t, c.drive, keepFor30Days)
	b := open(t, node, "ann")
	early := b.deposit("early")
	c.jump(decade)
	misdated := b.deposit("misdated")
	b.resumeAndSweep()
	b.wantGone(early)
	c.jump(-decade)
	b.resumeAndSweep()
	late := b.deposit("later")
	node.Rebuild() // the store then takes the last steps of each removal again
	storetest.Eventually(t, "the removal is finished", func() bool {
		unfinished, err := node.Holdings.UnfinishedRemovals(t.Context())
		return err == nil && len(unfinished) == 0
	})
	node.Rebuild()
	b.wantText(misdated, "misdated")
	b.wantText(late, "later")
}

func TestNothingIsRemovedAfterARestoreUntilAnAdminSaysSo(t *testing.T) {
	t.Parallel()
	var c clock
	c.jump(-40 * day)
	original := storetest.Start(t, c.drive)
	held, unheld := open(t, original, "ann").deposit(large("held")), open(t, original, "bob").deposit("overdue")
	file := t.TempDir() + "/store.tar"
	bintest.Run(t, "backup", "--data", original.Config.Storage.DataDir, "--postgres", original.Config.Storage.Postgres, file)

	restored := app.StorageConfig{DataDir: t.TempDir(), Postgres: pgtest.URL(t)}
	said := bintest.Run(t, "restore", "--data", restored.DataDir, "--postgres", restored.Postgres, "--master-key", original.Config.Storage.MasterKeyFile(), file)
	for _, want := range []string{"Holds", "Grants that were revoked", "Erasures", "resume-removals"} {
		if !strings.Contains(said, want) {
			t.Errorf("restore: got %s, want it to name %q", said, want)
		}
	}
	if gc := bintest.Try(t, "gc", "--data", restored.DataDir, "--postgres", restored.Postgres); gc.Code == 0 || !strings.Contains(gc.Stderr, "paused") {
		t.Errorf("gc: got %+v, want a refusal", gc)
	}
	node := storetest.Start(t, keepFor30Days, func(config *app.Config) { config.Storage = restored })
	ann, bob := open(t, node, "ann"), open(t, node, "bob")
	ann.wantSweepRefused()
	node.Rebuild()
	ann.wantSweepRefused()
	bob.wantText(unheld, "overdue")

	ann.manage(http.MethodPut, "/holds/inquest", reason).Want(http.StatusCreated)
	ann.server.Do(http.MethodPost, "/admin/v1/removals/resume", reason).Want(http.StatusForbidden)
	asAdmin := []string{"MCSTORE_URL=" + node.URL, "MCSTORE_TOKEN=" + node.Token(tokens.Admin, "sip:records@fire.example"), "admin"}
	if said := bintest.Run(t, append(asAdmin, "removals")...); !strings.Contains(said, "restored from a backup") {
		t.Errorf("admin removals: got %s, want the restore named", said)
	}
	bintest.Run(t, append(asAdmin, "resume-removals", "--reason", "holds repeated")...)
	check(t, node.Commands.Sweep(t.Context()))
	bob.wantGone(unheld)
	ann.wantText(held, large("held"))
	if log := string(ann.auditStore("/access")); !strings.Contains(log, "holds repeated") {
		t.Errorf("the access log: got %s, want the admin's reason", log)
	}
}
