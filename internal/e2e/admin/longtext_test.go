package admin_test

import (
	"strings"
	"testing"

	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestALongTextIsIndexedAheadOfItsEvent(t *testing.T) {
	t.Parallel()
	b := open(t, storetest.Start(t), "ann")
	count := func(sql string) (n int) {
		t.Helper()
		check(t, b.node.Storage.Pool.QueryRow(t.Context(), sql).Scan(&n))
		return n
	}
	long := strings.Repeat("dépôt ", 10_000) + "needle"
	b.deposit("short")
	b.depositPart("image/jpeg", long)
	object := b.owner.Deposit(b.id.String(), long)
	equal(t, "prepared texts", count(`SELECT count(*) FROM mailbox.prepared`), 1)
	equal(t, "found", lists(b.search(`{"type":"WholeWord","value":"needle"}`), object), true)
	b.verify() // whose replay does the work itself

	// A mark on what is prepared shows that the projection takes it.
	_, err := b.node.Storage.Pool.Exec(t.Context(), `
		CREATE FUNCTION mark() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN NEW.sent = 42; RETURN NEW; END';
		CREATE TRIGGER mark BEFORE INSERT ON mailbox.prepared FOR EACH ROW EXECUTE FUNCTION mark()`)
	check(t, err)
	b.deposit(long + " again")
	equal(t, "copied rows", count(`SELECT count(*) FROM mailbox.contents WHERE sent = 42`), 1)

	b.erase()
	equal(t, "prepared texts after an erasure", count(`SELECT count(*) FROM mailbox.prepared`), 0)
}
