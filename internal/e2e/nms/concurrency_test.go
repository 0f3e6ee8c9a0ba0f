package nms

import (
	"flag"
	"fmt"
	"slices"
	"testing"

	"mcstore.example/mcstore/internal/testkit/esdbdouble"
	"mcstore.example/mcstore/internal/testkit/storetest"
)

func TestTwoNodes(t *testing.T) {
	t.Parallel()
	storetest.OnEachLog(t, func(t *testing.T, s *storetest.Store) {
		nodes := []*storetest.Store{s, s.AnotherNode()}
		onEach := func(t *testing.T) func(int) client {
			c := newUser(t, s)
			return func(i int) client { return c.on(nodes[i%2]) }
		}
		t.Run("each reads the other's writes", func(t *testing.T) {
			at := onEach(t)
			for i := range 5 {
				id := at(i).deposit(withAttribute("Round", fmt.Sprint(i)))
				at(i+1).finds(by("Attribute", "Round", fmt.Sprint(i)), id)
				at(i+1).do("PUT", "/objects/"+id+"/flags/a", "").want(201)
				at(i).do("PUT", "/objects/"+id+"/flags/a", "").want(204)
				at(i).do("DELETE", "/objects/"+id, "").want(204)
				at(i+1).do("PUT", "/objects/"+id+"/flags/a", "").want(404)
			}
		})
		t.Run("racing writers lose nothing", func(t *testing.T) {
			at := onEach(t)
			ids := each(race(24, func(i int) answer { return at(i).upload("/objects", inFolder("/new/folder")) }),
				func(a answer) string { return a.want(201).doc().id() })
			equal(t, "objects", sorted(at(0).all("objects", selection{})), sorted(ids))
			equal(t, "folders", len(at(1).all("folders", selection{})), 3)
			for _, a := range race(16, func(i int) answer { return at(i).do("PUT", fmt.Sprintf("/objects/%s/flags/f%d", ids[0], i), "") }) {
				a.want(201)
			}
			equal(t, "flags", len(at(0).get("/objects/"+ids[0]).Flags.Flag), 16)
			equal(t, "one name", sorted(race(4, func(i int) int { return at(i).do("POST", "/folders", newFolder("", "once")).status })), []int{201, 409, 409, 409})
		})
		t.Run("racing moves make no cycle", func(t *testing.T) {
			at := onEach(t)
			for round := range 5 {
				pair := []string{at(0).mkdir("", fmt.Sprint("a", round)), at(1).mkdir("", fmt.Sprint("b", round))}
				moves := race(2, func(i int) answer { return at(i).transfer("moveToFolder", pair[i], pair[1-i:2-i], nil) })
				equal(t, "codes", sorted(each(moves, func(a answer) int { return a.want(200).doc().codes()[0] })), []int{200, 400})
				equal(t, "folders below the root", len(at(0).all("folders", selection{})), 3+2*round)
			}
		})
	})
}

var hugeCommand = flag.Int("huge-command", 330, "objects in TestCommandsOfSeveralSteps")

func TestCommandsOfSeveralSteps(t *testing.T) {
	t.Parallel()
	c, n := newBox(t, storetest.Start(t)), *hugeCommand
	var ids []string
	for chunk := range slices.Chunk(slices.Repeat([]string{`{"parentFolderPath":"/big/inner"}`}, n), 5000) {
		ids = append(ids, c.depositAll(chunk)...)
	}
	counts := func(path string) []string {
		return each([]string{"SubtreeMsgCount", "SubtreeUnreadMsgCount"}, c.get("/folders/"+c.folderAt(path)+"?attrFilter=SubtreeMsgCount,SubtreeUnreadMsgCount").attribute)
	}
	allSucceed := func(a answer, want int) {
		t.Helper()
		equal(t, "successes", len(those(a.want(200).doc().codes(), func(code int) bool { return code == 200 })), want)
	}
	allSucceed(c.do("POST", "/objects/operations/bulkUpdate", `{"selectionCriteria":{},"operation":"AddFlag","flags":{"flag":["\\Seen"]}}`), n)
	equal(t, "after flagging", counts("/big"), []string{fmt.Sprint(n), "0"})

	var many []string
	for i := range 120 {
		many = append(many, fmt.Sprintf(`{"parentFolderPath":"/big/f%d"}`, i))
	}
	c.depositAll(many)
	allSucceed(c.transfer("copyToFolder", c.mkdir("", "copy"), []string{c.folderAt("/big")}, nil), 1)
	equal(t, "the copy", counts("/copy/big"), []string{fmt.Sprint(n + 120), "120"})

	allSucceed(c.transfer("moveToFolder", c.folderAt("/Inbox"), nil, ids), n)
	equal(t, "after moving", counts("/Inbox"), []string{fmt.Sprint(n), "0"})
	allSucceed(c.do("POST", "/objects/operations/bulkDelete", jsonf(`{"objects":{"objectReference":%s}}`, c.references("objects", ids))), n)
	c.do("DELETE", "/folders/"+c.folderAt("/copy"), "").want(204)
	equal(t, "what is left", counts(""), []string{"120", "120"})
	equal(t, "folders", len(c.all("folders", selection{})), 123)
	equal(t, "vanished", len(c.all("objects", where(by("VanishedObjects", "", "")))), 2*n+120)
}

// TestEventStoreFaults runs on the double of EventStoreDB.
func TestEventStoreFaults(t *testing.T) {
	t.Parallel()
	s := storetest.StartOnDouble(t)
	c := newBox(t, s)
	var ids []string
	for _, fault := range []esdbdouble.Fault{esdbdouble.ReplyLost, esdbdouble.AbortedAfterCommit, esdbdouble.AbortedBeforeCommit, esdbdouble.PositionOmitted} {
		s.Double.FailAppends(fault)
		ids = append(ids, c.deposit(bareObject))
		equal(t, fmt.Sprint("objects after fault ", fault), sorted(c.all("objects", selection{})), ids)
	}
	equal(t, "faults that did not happen", s.Double.PendingFaults(), 0)

	s.Double.Elect(nil)
	retry := func() answer { return c.do("POST", "/objects", bareObject, "Idempotency-Key", "k") }
	refusal := retry()
	refusal.refused(503, "SVC2001", "try again")
	equal(t, "Retry-After", refusal.header.Get("Retry-After"), "1")
	equal(t, "a search during the outage", sorted(c.all("objects", selection{})), ids)

	s.Double.Elect(s.Double.Node(0))
	storetest.Eventually(t, "the store takes writes again", func() bool { return retry().status == 201 })
	equal(t, "objects after the outage", sorted(c.all("objects", selection{})), append(ids, retry().doc().id()))

	// The outage now begins during the first step of a long command.
	c.depositAll(slices.Repeat([]string{`{"parentFolderPath":"/big"}`}, 250))
	big := "/folders/" + c.folderAt("/big")
	held, release := s.Double.HoldNextAppend()
	interrupted := make(chan answer, 1)
	go func() { interrupted <- c.do("DELETE", big, "") }()
	<-held
	s.Double.Elect(nil)
	release()
	(<-interrupted).refused(503, "SVC2001", "try again")
	s.Double.Elect(s.Double.Node(0))
	s.CheckInvariants()
	equal(t, "objects left after one step", c.get(big+"?attrFilter=MsgCount").attribute("MsgCount"), "150")
	storetest.Eventually(t, "a repeat finishes the job", func() bool { return c.do("DELETE", big, "").status == 204 })
	equal(t, "vanished", len(c.all("objects", where(by("VanishedObjects", "", "")))), 250)
}
